//! Shares the keyboard with the host, so that its space bar, Ctrl+Z and Ctrl+S work in this window too.
//!
//! On macOS the window declines the keys that it has no use for. On X11 and on Windows the window library
//! drops those, so they are sent on to the host's window from here.

use egui::{Context, Event, Key, Modifiers, ViewportCommand};
use nice_plug_egui::{Frame, KeyCapture};

/// A window manager may give the focus to the host's window just after the click that was meant to bring it here.
const FOCUS_RACE_S: f32 = 0.6;

pub(super) fn share_with_host(context: &Context, frame: &mut Frame) {
    let is_typing = context.text_edit_focused();
    frame.set_key_capture(if is_typing { KeyCapture::CaptureAll } else { KeyCapture::IgnoreAll });
    if is_typing {
        keep_focus(context);
    } else {
        // A click focuses a button, which the space bar would then press again.
        context.memory_mut(|memory| memory.focused().into_iter().for_each(|id| memory.surrender_focus(id)));
    }
    // With no way to the host's window, a key is lost as it would be anyway.
    for (_key, _modifiers) in keys_for_host(context) {
        #[cfg(target_os = "linux")]
        let _ = super::x11::send_key(frame, _key, _modifiers);
        #[cfg(windows)]
        let _ = super::windows::send_key(frame, _key);
    }
}

fn keep_focus(context: &Context) {
    let (has_focus, since_click_s) = context.input(|input| (input.focused, input.pointer.time_since_last_click()));
    if !has_focus && since_click_s < FOCUS_RACE_S {
        context.send_viewport_cmd(ViewportCommand::Focus);
    }
}

/// The keys of this frame that the editor has no use for.
pub(super) fn keys_for_host(context: &Context) -> Vec<(Key, Modifiers)> {
    // The Enter that ends the typing of a value is still the editor's.
    let is_typing = context.text_edit_focused();
    let id = egui::Id::unique("was typing");
    let was_typing = context.data_mut(|data| std::mem::replace(data.get_temp_mut_or_default(id), is_typing));
    let for_host = |event: &Event| {
        let &Event::Key { key, pressed: true, repeat: false, modifiers, .. } = event else { return None };
        let is_wanted = match key {
            Key::S if modifiers.command => true,
            Key::Escape | Key::Tab => false,
            _ => !is_typing && !was_typing,
        };
        is_wanted.then_some((key, modifiers))
    };
    context.input(|input| input.events.iter().filter_map(for_host).collect())
}
