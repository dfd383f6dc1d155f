//! What the window library leaves undone on Windows.

#![allow(unsafe_code)]

use egui::Key;
use nice_plug_egui::Frame;
use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use windows_sys::Win32::UI::WindowsAndMessaging::{GetParent, PostMessageW, WM_KEYDOWN, WM_KEYUP};

/// A repeat count of 1, and for a release the bits that say that the key was down and is now up.
const PRESS: isize = 1;
const RELEASE: isize = 0xc000_0001_u32 as isize;

fn virtual_key(key: Key) -> Option<u8> {
    Some(match key {
        Key::Backspace => 0x08,
        Key::Enter => 0x0d,
        Key::Space => 0x20,
        Key::PageUp => 0x21,
        Key::PageDown => 0x22,
        Key::End => 0x23,
        Key::Home => 0x24,
        Key::ArrowLeft => 0x25,
        Key::ArrowUp => 0x26,
        Key::ArrowRight => 0x27,
        Key::ArrowDown => 0x28,
        _ => key.name().parse::<char>().ok()?.try_into().ok()?,
    })
}

/// Sends a key to the window that the editor's is in. The host asks the system which modifiers are held.
pub(super) fn send_key(frame: &Frame, key: Key) -> Option<()> {
    let RawWindowHandle::Win32(handle) = frame.baseview_window().window_handle().ok()?.as_raw() else { return None };
    let code = virtual_key(key)?.into();
    // SAFETY: the window is open for as long as its frame is drawn.
    let parent = Some(unsafe { GetParent(handle.hwnd.get() as _) }).filter(|parent| !parent.is_null())?;
    for (message, details) in [(WM_KEYDOWN, PRESS), (WM_KEYUP, RELEASE)] {
        // SAFETY: these messages carry no pointers, and the system checks the handle.
        unsafe { PostMessageW(parent, message, code, details) };
    }
    Some(())
}
