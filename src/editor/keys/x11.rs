//! Sends a key to the window that the editor's is in.

use egui::{Key, Modifiers};
use nice_plug_egui::Frame;
use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{
    ConnectionExt, EventMask, KEY_PRESS_EVENT, KEY_RELEASE_EVENT, KeyButMask, KeyPressEvent,
};

use super::character;

/// With Ctrl held, the window library names a key by its place on a US keyboard. These are that keyboard's rows,
/// each with the code of its first key.
const US_ROWS: [(&[u8], u8); 4] = [(b"1234567890", 10), (b"QWERTYUIOP", 24), (b"ASDFGHJKL", 38), (b"ZXCVBNM", 52)];

fn code_on_us_keyboard(key: Key) -> Option<u8> {
    let character = character(key)?;
    US_ROWS.iter().find_map(|(row, first)| Some(first + row.iter().position(|&own| own == character)? as u8))
}

fn keysym(key: Key) -> Option<u32> {
    Some(match key {
        Key::Space => 0x20,
        Key::Backspace => 0xff08,
        Key::Enter => 0xff0d,
        Key::Home => 0xff50,
        Key::ArrowLeft => 0xff51,
        Key::ArrowUp => 0xff52,
        Key::ArrowRight => 0xff53,
        Key::ArrowDown => 0xff54,
        Key::PageUp => 0xff55,
        Key::PageDown => 0xff56,
        Key::End => 0xff57,
        _ => character(key)?.to_ascii_lowercase().into(),
    })
}

pub(super) fn send(frame: &Frame, key: Key, modifiers: Modifiers) -> Result<(), Box<dyn std::error::Error>> {
    let own = match frame.baseview_window().window_handle().map_err(|error| error.to_string())?.as_raw() {
        RawWindowHandle::Xlib(handle) => handle.window as u32,
        RawWindowHandle::Xcb(handle) => handle.window.get(),
        _ => return Ok(()),
    };
    let keysym = keysym(key).ok_or("not a key to send")?;
    let (connection, _) = x11rb::connect(None)?;
    let first = connection.setup().min_keycode;
    let keys = connection.get_keyboard_mapping(first, connection.setup().max_keycode - first + 1)?.reply()?;
    let mut keys = keys.keysyms.chunks(keys.keysyms_per_keycode.max(1).into());
    let in_layout = keys.position(|symbols| symbols[0] == keysym).map(|index| first + index as u8);
    let detail = code_on_us_keyboard(key).filter(|_| modifiers.ctrl).or(in_layout).ok_or("no such key")?;

    let masks = [
        (modifiers.ctrl, KeyButMask::CONTROL),
        (modifiers.shift, KeyButMask::SHIFT),
        (modifiers.alt, KeyButMask::MOD1),
    ];
    let state = masks.into_iter().filter(|mask| mask.0).fold(KeyButMask::default(), |state, mask| state | mask.1);
    let tree = connection.query_tree(own)?.reply()?;
    for (response_type, mask) in [(KEY_PRESS_EVENT, EventMask::KEY_PRESS), (KEY_RELEASE_EVENT, EventMask::KEY_RELEASE)]
    {
        let event = KeyPressEvent {
            response_type,
            detail,
            state,
            root: tree.root,
            event: tree.parent,
            same_screen: true,
            ..Default::default()
        };
        connection.send_event(true, tree.parent, mask, event)?.check()?;
    }
    Ok(())
}
