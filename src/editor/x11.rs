//! What the window library leaves undone on X11.

use egui::{Key, Modifiers};
use nice_plug_egui::Frame;
use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{
    ChangeWindowAttributesAux, ConnectionExt, EventMask, KEY_PRESS_EVENT, KEY_RELEASE_EVENT, KeyButMask, KeyPressEvent,
};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// With Ctrl held, the window library names a key by its place on a US keyboard. These are that keyboard's rows,
/// each with the code of its first key.
const US_ROWS: [(&[u8], u8); 4] = [(b"1234567890", 10), (b"QWERTYUIOP", 24), (b"ASDFGHJKL", 38), (b"ZXCVBNM", 52)];

fn code_on_us_keyboard(key: Key) -> Option<u8> {
    let &[character] = key.name().as_bytes() else { return None };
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
        _ => key.name().parse::<char>().ok()?.to_ascii_lowercase().into(),
    })
}

fn own_window(frame: &Frame) -> Outcome<u32> {
    match frame.baseview_window().window_handle().map_err(|error| error.to_string())?.as_raw() {
        RawWindowHandle::Xlib(handle) => Ok(handle.window as u32),
        RawWindowHandle::Xcb(handle) => Ok(handle.window.get()),
        _ => Err("not an X11 window".into()),
    }
}

/// Lets the window change its own size. The window library tells the host of a size only once it has come about, and a
/// GTK host such as Ardour would hold it back.
pub(super) fn free_size(frame: &Frame) -> Outcome {
    let (connection, _) = x11rb::connect(None)?;
    let unhindered = ChangeWindowAttributesAux::new().override_redirect(1);
    Ok(connection.change_window_attributes(own_window(frame)?, &unhindered)?.check()?)
}

/// Sends a key to the window that the editor's is in.
pub(super) fn send_key(frame: &Frame, key: Key, modifiers: Modifiers) -> Outcome {
    let own = own_window(frame)?;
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
