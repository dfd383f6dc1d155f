//! Lets the space bar reach the host.
//!
//! On Windows and macOS the window declines the keys that it has no use for. On X11 the window
//! library drops those, so the key is sent on to the host's window from here.

use nice_plug_egui::{Frame, KeyCapture};

pub(super) fn share_with_host(context: &egui::Context, frame: &mut Frame) {
    // A click focuses a button, which the space bar would then press again.
    let is_typing = context.text_edit_focused();
    frame.set_key_capture(if is_typing { KeyCapture::CaptureAll } else { KeyCapture::IgnoreAll });
    if is_typing {
        return;
    }
    context.memory_mut(|memory| memory.focused().into_iter().for_each(|id| memory.surrender_focus(id)));
    #[cfg(target_os = "linux")]
    if context.input(|input| input.events.iter().any(is_space_press)) {
        // With no way to the host's window, the key is lost as it would be anyway.
        let _ = send_space(frame);
    }
}

#[cfg(target_os = "linux")]
fn is_space_press(event: &egui::Event) -> bool {
    matches!(event, egui::Event::Key { key: egui::Key::Space, pressed: true, repeat: false, .. })
}

#[cfg(target_os = "linux")]
fn send_space(frame: &Frame) -> Result<(), Box<dyn std::error::Error>> {
    use raw_window_handle::{HasWindowHandle, RawWindowHandle};
    use x11rb::connection::Connection;
    use x11rb::protocol::xproto::{ConnectionExt, EventMask, KEY_PRESS_EVENT, KEY_RELEASE_EVENT, KeyPressEvent};

    let own = match frame.baseview_window().window_handle().map_err(|error| error.to_string())?.as_raw() {
        RawWindowHandle::Xlib(handle) => handle.window as u32,
        RawWindowHandle::Xcb(handle) => handle.window.get(),
        _ => return Ok(()),
    };
    let (connection, _) = x11rb::connect(None)?;
    let (first, last) = (connection.setup().min_keycode, connection.setup().max_keycode);
    let keys = connection.get_keyboard_mapping(first, last - first + 1)?.reply()?;
    let space =
        keys.keysyms.chunks(keys.keysyms_per_keycode.max(1).into()).position(|symbols| symbols[0] == u32::from(b' '));
    let tree = connection.query_tree(own)?.reply()?;
    let detail = first + space.ok_or("no space bar")? as u8;
    for (response_type, mask) in [(KEY_PRESS_EVENT, EventMask::KEY_PRESS), (KEY_RELEASE_EVENT, EventMask::KEY_RELEASE)]
    {
        let event = KeyPressEvent {
            response_type,
            detail,
            root: tree.root,
            event: tree.parent,
            same_screen: true,
            ..Default::default()
        };
        connection.send_event(true, tree.parent, mask, event)?.check()?;
    }
    Ok(())
}
