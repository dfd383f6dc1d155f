//! The editor's way to the host: parameters of any type, changed in gestures.

use std::any::Any;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::*;

use crate::instance::link::{EditorLink, Sent};
use crate::instance::params::SoundwakeParams;
use crate::instance::session::Tie;
use crate::instance::session::sharing::SHARED_IDS;
use crate::instance::source_path::SourcePath;
use crate::instance::take::Deck;
use crate::parameters::{HOSTED, Parameter, Product, Values, parameter_table};

/// A value that the host has not passed on after this much audio, it has overruled, as with a lane that plays.
const PATIENCE_S: f64 = 0.3;

/// A parameter, with its values from 0 to 1.
pub(super) trait Control {
    fn name(&self) -> &str;
    fn value(&self) -> f32;
    fn default(&self) -> f32;
    /// For a switch or a choice, how many steps lie between its values.
    fn steps(&self) -> Option<usize>;
    fn text(&self, value: f32) -> String;
    fn parse(&self, text: &str) -> Option<f32>;
    /// A value in the parameter's own unit, or as the index of a choice, and the other way round.
    fn number(&self, value: f32) -> f64;
    fn value_of(&self, number: f64) -> f32;
    fn pointer(&self) -> ParamPtr;
    fn begin(&self, setter: &ParamSetter);
    fn set(&self, setter: &ParamSetter, value: f32);
    fn end(&self, setter: &ParamSetter);

    /// Its row of the table.
    fn row(&self) -> &'static Parameter {
        HOSTED.iter().find(|row| row.name == self.name()).expect("every parameter is made from a row")
    }
}

impl<P: Param<Plain: 'static> + 'static> Control for P {
    fn name(&self) -> &str {
        Param::name(self)
    }

    fn value(&self) -> f32 {
        self.unmodulated_normalized_value()
    }

    fn default(&self) -> f32 {
        self.default_normalized_value()
    }

    fn steps(&self) -> Option<usize> {
        self.step_count()
    }

    fn text(&self, value: f32) -> String {
        self.normalized_value_to_string(value, true)
    }

    fn parse(&self, text: &str) -> Option<f32> {
        self.string_to_normalized_value(text)
    }

    fn number(&self, value: f32) -> f64 {
        // The present value has not been through the rounding of its range.
        let plain =
            if value == Control::value(self) { self.unmodulated_plain_value() } else { self.preview_plain(value) };
        let index = || (value * self.step_count().unwrap_or(1) as f32).round();
        (&plain as &dyn Any).downcast_ref().copied().unwrap_or_else(index).into()
    }

    fn value_of(&self, number: f64) -> f32 {
        match (self as &dyn Any).downcast_ref::<FloatParam>() {
            Some(param) => param.preview_normalized(number as f32),
            None => number as f32 / self.step_count().unwrap_or(1) as f32,
        }
    }

    fn pointer(&self) -> ParamPtr {
        self.as_ptr()
    }

    fn begin(&self, setter: &ParamSetter) {
        setter.begin_set_parameter(self);
    }

    fn set(&self, setter: &ParamSetter, value: f32) {
        setter.set_parameter_normalized(self, value);
    }

    fn end(&self, setter: &ParamSetter) {
        setter.end_set_parameter(self);
    }
}

macro_rules! list_controls {
    ($($id:tt $field:ident: $type:ty = $row:expr;)*) => {
        /// Every parameter, in the table's order.
        pub(super) fn controls(params: &SoundwakeParams) -> Vec<&dyn Control> {
            vec![$(&params.$field,)*]
        }
    };
}
parameter_table!(list_controls);

/// It lives as long as the window, and leaves no gesture open behind it.
pub(super) struct Host {
    pub params: Arc<SoundwakeParams>,
    pub link: Arc<EditorLink>,
    context: GuiContext,
    /// The open gestures, and the last value sent in each.
    gestures: Mutex<Vec<(ParamPtr, f32)>>,
    /// As it was at the start of the frame.
    tie: Mutex<Tie>,
    /// That of the listener whose lanes are being written.
    writing_deck: Mutex<Option<Arc<Deck>>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn shared_index(control: &dyn Control) -> Option<usize> {
    let id = control.row().id;
    SHARED_IDS.iter().position(|&shared| shared == id)
}

impl Host {
    pub fn new(params: Arc<SoundwakeParams>, link: Arc<EditorLink>, context: GuiContext) -> Self {
        while link.observations.pop().is_some() {}
        link.is_watched.store(true, Ordering::Relaxed);
        params.session.member().is_watched.store(true, Ordering::Relaxed);
        let tie = Mutex::new(params.session.tie());
        Self { params, link, context, gestures: Mutex::default(), tie, writing_deck: Mutex::default() }
    }

    /// Starts a frame.
    pub fn refresh(&self) {
        *lock(&self.tie) = self.params.session.tie();
        let played_s = self.params.session.member().pulse.played_s();
        let controls = controls(&self.params);
        self.link.sent().retain(|sent| {
            let control = controls.iter().find(|control| control.row().id == sent.id);
            control.is_some_and(|control| control.value() == sent.value_before) && played_s - sent.played_s < PATIENCE_S
        });
    }

    pub fn tie(&self) -> Tie {
        lock(&self.tie).clone()
    }

    pub fn path(&self) -> Option<Arc<SourcePath>> {
        self.params.session.path()
    }

    /// All values as they are shown.
    pub fn values(&self) -> Values {
        let mut values = self.params.values();
        self.link.sent().iter().for_each(|sent| values.set_number(sent.id, sent.number));
        lock(&self.tie).heard(values)
    }

    pub fn is_app(&self) -> bool {
        self.context.plugin_api() == PluginApi::Standalone
    }

    pub fn is_monitor(&self) -> bool {
        self.params.product == Product::Monitor
    }

    fn gestures(&self) -> MutexGuard<'_, Vec<(ParamPtr, f32)>> {
        lock(&self.gestures)
    }

    /// The value to show: that of an open gesture, that of the shared listener, one that the host has yet to pass on, or
    /// else the parameter's own. A host passes a value on a block later, and not at all while it runs no audio.
    pub fn value(&self, control: &dyn Control) -> f32 {
        let of_gesture = self.gestures().iter().find(|gesture| gesture.0 == control.pointer()).map(|gesture| gesture.1);
        let shared = || {
            let number = lock(&self.tie).group.as_ref()?.values.latest()[shared_index(control)?];
            Some(control.value_of(number.into()))
        };
        let sent = || self.link.sent().iter().find(|sent| sent.id == control.row().id).map(|sent| sent.value);
        of_gesture.or_else(shared).or_else(sent).unwrap_or_else(|| control.value())
    }

    /// Sends a value, and begins a gesture if none is open.
    pub fn drag(&self, control: &dyn Control, value: f32) {
        let setter = self.context.param_setter();
        let value = value.clamp(0.0, 1.0);
        let mut gestures = self.gestures();
        match gestures.iter_mut().find(|gesture| gesture.0 == control.pointer()) {
            Some(gesture) if gesture.1 == value => return,
            Some(gesture) => gesture.1 = value,
            None => {
                control.begin(&setter);
                gestures.push((control.pointer(), value));
            }
        }
        self.note_sent(control, value);
        control.set(&setter, value);
    }

    fn note_sent(&self, control: &dyn Control, value: f32) {
        let member = self.params.session.member();
        let id = control.row().id;
        let number = control.number(value);
        let mut sent = self.link.sent();
        sent.retain(|earlier| earlier.id != id);
        sent.push(Sent { id, value, number, value_before: control.value(), played_s: member.pulse.played_s() });
        drop(sent);
        // The parameter may have this value already, while the listener has another.
        if let Some((group, index)) = self.tie().group.zip(shared_index(control)) {
            member.own_values.hush(index);
            group.values.set(index, number as f32);
        }
    }

    /// Ends a gesture, if one is open.
    pub fn release(&self, control: &dyn Control) {
        if self.gestures().extract_if(.., |gesture| gesture.0 == control.pointer()).count() > 0 {
            control.end(&self.context.param_setter());
        }
    }

    /// A whole gesture of one value, unless the parameter has that already.
    pub fn set(&self, control: &dyn Control, value: f32) {
        if self.value(control) != value {
            self.drag(control, value);
        }
        self.release(control);
    }

    /// The same in the parameter's own unit.
    pub fn set_number(&self, control: &dyn Control, number: f64) {
        self.set(control, control.value_of(number));
    }

    pub fn head_controls(&self) -> [&FloatParam; 3] {
        [&self.params.head_yaw, &self.params.head_pitch, &self.params.head_roll]
    }

    pub fn head_place_controls(&self) -> [&FloatParam; 3] {
        [&self.params.head_x, &self.params.head_y, &self.params.head_z]
    }

    /// Starts or stops writing the tracker's pose to the head's parameters. Stopping switches the
    /// tracker off, since the parameters then hold the motion.
    pub fn set_recording(&self, is_on: bool) {
        if !is_on && self.link.is_recording_head() {
            self.head_controls()
                .into_iter()
                .chain(self.head_place_controls())
                .for_each(|control| self.release(control));
            self.set(&self.params.head_tracking, 0.0);
        }
        self.link.is_recording.store(is_on, Ordering::Relaxed);
        let deck = is_on.then(|| self.tie().deck);
        let before = std::mem::replace(&mut *lock(&self.writing_deck), deck.clone());
        before.into_iter().chain(deck).for_each(|deck| deck.is_writing_lanes.store(is_on, Ordering::Relaxed));
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.set_recording(false);
        controls(&self.params).into_iter().for_each(|control| self.release(control));
        self.link.desk.clear();
        self.link.prompts.close();
        self.link.is_watched.store(false, Ordering::Relaxed);
        self.params.session.member().is_watched.store(false, Ordering::Relaxed);
    }
}
