//! The editor's look. The colours with a meaning are from Okabe and Ito's set, which stay apart under
//! colour blindness; each is also told by its shape or its label.

use std::sync::Arc;

use egui::{
    Color32, Context, CornerRadius, FontData, FontFamily, FontId, Margin, Shadow, Stroke, TextStyle, Visuals, vec2,
};

pub const NIGHT: Color32 = Color32::from_rgb(12, 17, 23);
pub const PANEL: Color32 = Color32::from_rgb(20, 27, 35);
pub const RAISED: Color32 = Color32::from_rgb(31, 41, 52);
pub const HOVERED: Color32 = Color32::from_rgb(43, 56, 70);
pub const LINE: Color32 = Color32::from_rgb(35, 46, 58);
pub const TEXT: Color32 = Color32::from_rgb(224, 231, 238);
pub const MUTED: Color32 = Color32::from_rgb(140, 155, 170);
pub const FAINT: Color32 = Color32::from_rgb(98, 113, 128);
/// The source where it is.
pub const SOURCE: Color32 = Color32::from_rgb(245, 176, 52);
/// The source where it is heard.
pub const HEARD: Color32 = Color32::from_rgb(240, 245, 250);
pub const ACCENT: Color32 = Color32::from_rgb(86, 180, 233);
/// The left ear, then the right.
pub const EARS: [Color32; 2] = [ACCENT, Color32::from_rgb(226, 135, 180)];
pub const ALERT: Color32 = Color32::from_rgb(255, 128, 72);
pub const GOOD: Color32 = Color32::from_rgb(40, 196, 150);

pub const RADIUS: u8 = 6;

pub fn font(size: f32) -> FontId {
    FontId::proportional(size)
}

pub fn bold(size: f32) -> FontId {
    FontId::new(size, FontFamily::Name("bold".into()))
}

pub fn apply(context: &Context) {
    let mut fonts = egui::FontDefinitions::default();
    let faces: [(&str, &[u8]); 2] = [
        ("regular", include_bytes!("../../assets/fonts/Inter-Regular.otf")),
        ("bold", include_bytes!("../../assets/fonts/Inter-SemiBold.otf")),
    ];
    fonts.font_data.extend(faces.map(|(name, bytes)| (name.to_owned(), Arc::new(FontData::from_static(bytes)))));
    let regular = fonts.families.entry(FontFamily::Proportional).or_default();
    regular.insert(0, "regular".into());
    let bold_first = std::iter::once("bold".to_owned()).chain(regular.clone()).collect();
    fonts.families.insert(FontFamily::Name("bold".into()), bold_first);
    context.set_fonts(fonts);

    context.set_theme(egui::Theme::Dark);
    context.all_styles_mut(|style| {
        let sizes =
            [(TextStyle::Small, 11.0), (TextStyle::Body, 12.5), (TextStyle::Button, 12.5), (TextStyle::Heading, 14.0)];
        style.text_styles.extend(sizes.map(|(text, size)| (text, font(size))));
        style.interaction.selectable_labels = false;
        style.spacing.item_spacing = vec2(8.0, 6.0);
        style.spacing.button_padding = vec2(10.0, 4.0);
        style.spacing.interact_size.y = 24.0;
        style.spacing.window_margin = Margin::same(12);
        style.spacing.tooltip_width = 280.0;
        style.visuals = visuals();
    });
}

fn visuals() -> Visuals {
    let mut visuals = Visuals::dark();
    (visuals.panel_fill, visuals.window_fill, visuals.extreme_bg_color, visuals.faint_bg_color) =
        (PANEL, PANEL, NIGHT, RAISED);
    visuals.window_stroke = Stroke::new(1.0, HOVERED);
    (visuals.window_corner_radius, visuals.menu_corner_radius) = (CornerRadius::same(10), CornerRadius::same(RADIUS));
    visuals.window_shadow = Shadow { offset: [0, 6], blur: 24, spread: 0, color: Color32::from_black_alpha(140) };
    visuals.popup_shadow = visuals.window_shadow;
    visuals.selection.bg_fill = Color32::from_rgb(30, 66, 90);
    visuals.selection.stroke = Stroke::new(1.0, TEXT);
    (visuals.weak_text_color, visuals.error_fg_color) = (Some(MUTED), ALERT);
    let widgets = &mut visuals.widgets;
    let states = [
        &mut widgets.noninteractive,
        &mut widgets.inactive,
        &mut widgets.hovered,
        &mut widgets.active,
        &mut widgets.open,
    ];
    for (state, fill) in states.into_iter().zip([PANEL, RAISED, HOVERED, HOVERED, HOVERED]) {
        (state.bg_fill, state.weak_bg_fill, state.corner_radius, state.expansion) =
            (fill, fill, CornerRadius::same(RADIUS), 0.0);
        (state.fg_stroke, state.bg_stroke) = (Stroke::new(1.0, TEXT), Stroke::NONE);
    }
    widgets.noninteractive.bg_stroke = Stroke::new(1.0, LINE);
    visuals
}
