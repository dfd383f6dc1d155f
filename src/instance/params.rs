//! The table of parameters, as the framework has them.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use nice_plug::plugin::ParamValue;
use nice_plug::prelude::*;

use super::restore;
use super::session::Session;
use super::session::sharing::numbers_of;
use crate::motion::Playhead;
use crate::parameters::{
    Choice, HOSTED, Kind, LoudspeakerNumber, MOST_SPEAKERS, Parameter, Product, Stored, Values, parameter,
    parameter_table,
};
use crate::{Settings, Timeline};

/// The fields of a state beside its parameters.
const SESSION: &str = "session";
/// Holds the parameters of a later version, which the framework would drop, until that version opens the state again.
const LATER_PARAMETERS: &str = "later_parameters";

/// What Record Take has last been switched to, until the deck has been told.
const NO_WISH: u8 = 0;
const WISH_TO_STOP: u8 = 1;
const WISH_TO_RECORD: u8 = 2;

pub(crate) type Notifier = Box<dyn Fn() + Send>;

/// A type of value that a host can automate.
pub(crate) trait Hosted {
    type Param;

    fn param(row: &Parameter) -> Self::Param;
    fn read(param: &Self::Param) -> Self;
}

impl Hosted for f64 {
    type Param = FloatParam;

    fn param(row: &Parameter) -> FloatParam {
        let [min, max] = row.range.map(|end| end as f32);
        let range = if row.skew == 1.0 {
            FloatRange::Linear { min, max }
        } else {
            FloatRange::Skewed { min, max, factor: row.skew }
        };
        let param = FloatParam::new(row.name, row.default as f32, range);
        let Kind::Number(unit) = row.kind else { return param };
        param
            .with_unit(unit.suffix())
            .with_value_to_string(Arc::new(move |value| unit.format(value)))
            .with_string_to_value(Arc::new(move |text| unit.parse(text)))
    }

    /// Within its range, which a damaged state need not respect.
    #[inline]
    fn read(param: &FloatParam) -> Self {
        let (FloatRange::Linear { min, max } | FloatRange::Skewed { min, max, .. }) = param.range() else {
            return Self::from(param.value());
        };
        Self::from(param.value().clamp(min, max))
    }
}

impl Hosted for bool {
    type Param = BoolParam;

    fn param(row: &Parameter) -> BoolParam {
        BoolParam::new(row.name, Self::from_number(row.default))
    }

    #[inline]
    fn read(param: &BoolParam) -> Self {
        param.value()
    }
}

impl<T: Choice + Enum> Hosted for T {
    type Param = EnumParam<T>;

    fn param(row: &Parameter) -> EnumParam<T> {
        EnumParam::new(row.name, Self::from_number(row.default))
    }

    #[inline]
    fn read(param: &EnumParam<T>) -> Self {
        param.value()
    }
}

impl Hosted for LoudspeakerNumber {
    type Param = IntParam;

    fn param(row: &Parameter) -> IntParam {
        let text = |number: i32| if number == 0 { "Auto".to_owned() } else { number.to_string() };
        let number =
            |text: &str| if text.trim().eq_ignore_ascii_case("auto") { Some(0) } else { text.trim().parse().ok() };
        IntParam::new(row.name, 0, IntRange::Linear { min: 0, max: MOST_SPEAKERS as i32 })
            .with_value_to_string(Arc::new(text))
            .with_string_to_value(Arc::new(number))
    }

    #[inline]
    fn read(param: &IntParam) -> Self {
        Self::from_number(param.value().into())
    }
}

macro_rules! declare_params {
    ($($id:tt $field:ident: $type:ty = $row:expr;)*) => {
        #[derive(Params)]
        pub(crate) struct SoundwakeParams {
            $(
                #[id = $id]
                pub $field: <$type as Hosted>::Param,
            )*
            pub session: Session,
            pub product: Product,
            wants_recentring: Arc<AtomicBool>,
            recording_wish: Arc<AtomicU8>,
            /// Whether its parameters have been restored, and its session not yet.
            is_restoring: AtomicBool,
            later_parameters: Mutex<Option<String>>,
            /// Tells the host that the state has to be saved again, while the plugin is active.
            notifier: Mutex<Option<Notifier>>,
        }

        impl SoundwakeParams {
            fn as_in_table(product: Product) -> Self {
                Self {
                    $($field: <$type as Hosted>::param(parameter($id)),)*
                    session: Session::new(product),
                    product,
                    wants_recentring: Arc::default(),
                    recording_wish: Arc::default(),
                    is_restoring: AtomicBool::new(false),
                    later_parameters: Mutex::default(),
                    notifier: Mutex::default(),
                }
            }

            /// Its own present values. On a shared listener, some are not those that are heard.
            #[inline]
            pub fn values(&self) -> Values {
                Values { $($field: <$type as Hosted>::read(&self.$field),)* }
            }
        }
    };
}
parameter_table!(declare_params);

impl SoundwakeParams {
    pub fn new(product: Product) -> Self {
        let mut params = Self::as_in_table(product);
        let wants_recentring = params.wants_recentring.clone();
        params.recentre = params.recentre.with_callback(Arc::new(move |is_on| {
            // Opening a project is no reason to recentre.
            wants_recentring.fetch_or(is_on && !restore::is_under_way(), Ordering::Relaxed);
        }));
        let wish = params.recording_wish.clone();
        params.record_take = params.record_take.with_callback(Arc::new(move |is_on| {
            // Nor is it a reason to record over a take.
            if !restore::is_under_way() {
                wish.store(if is_on { WISH_TO_RECORD } else { WISH_TO_STOP }, Ordering::Relaxed);
            }
        }));
        params.bypass = params.bypass.make_bypass();
        params
    }

    /// Whether Record Take has been switched on or off since this was last asked.
    #[inline]
    pub fn take_recording_wish(&self) -> Option<bool> {
        let wish = &self.recording_wish;
        (wish.load(Ordering::Relaxed) != NO_WISH).then(|| wish.swap(NO_WISH, Ordering::Relaxed) == WISH_TO_RECORD)
    }

    /// Does the session's chores, as the parameters ask. Not for the audio thread.
    pub fn look_after(&self, is_slow_round: bool) {
        let settled_values = || {
            let values = self.values();
            (!restore::is_under_way() && !self.is_restoring.load(Ordering::SeqCst)).then_some(values)
        };
        self.session.look_after(settled_values, is_slow_round);
        if self.session.take_change() {
            self.notifier.lock().unwrap_or_else(PoisonError::into_inner).iter().for_each(|notify| notify());
        }
        if self.wants_recentring.swap(false, Ordering::Relaxed) {
            self.session.tracking().tracker().iter().for_each(|tracker| tracker.change(|receiver| receiver.recentre()));
        }
    }

    /// Waits for a call of the one before to end.
    pub fn set_notifier(&self, notifier: Option<Notifier>) {
        *self.notifier.lock().unwrap_or_else(PoisonError::into_inner) = notifier;
    }

    pub fn save_fields(&self) -> BTreeMap<String, String> {
        self.session.settle(&self.values());
        let later = self.later_parameters.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let fields = [(SESSION, self.session.save())].into_iter().chain(later.map(|later| (LATER_PARAMETERS, later)));
        fields.map(|(name, text)| (name.to_owned(), text)).collect()
    }

    /// The last step of a restore, after the framework has set the parameters.
    pub fn restore_fields(&self, fields: &BTreeMap<String, String>) {
        let values = self.values();
        self.session.member().own_values.rebase(&numbers_of(&values));
        self.is_restoring.store(true, Ordering::SeqCst);
        restore::end();
        *self.later_parameters.lock().unwrap_or_else(PoisonError::into_inner) = fields.get(LATER_PARAMETERS).cloned();
        self.session.restore(fields.get(SESSION).map(String::as_str), &values);
        self.is_restoring.store(false, Ordering::SeqCst);
    }
}

/// Those parameters that a host is shown. The other plugin's stay at their defaults.
pub(crate) struct HostedParams(pub Arc<SoundwakeParams>);

#[expect(unsafe_code, reason = "the framework's trait hands out pointers to the parameters")]
// SAFETY: the pointers lead into the `Arc`, which this keeps alive.
unsafe impl Params for HostedParams {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        self.0.param_map().into_iter().filter(|(id, ..)| parameter(id).is_in(self.0.product)).collect()
    }

    fn serialize_fields(&self) -> BTreeMap<String, String> {
        self.0.save_fields()
    }

    fn deserialize_fields(&self, serialized: &BTreeMap<String, String>) {
        self.0.restore_fields(serialized);
    }
}

/// The first step of a restore.
pub(crate) fn prepare(state: &mut PluginState, product: Product) {
    restore::begin();
    set_later_parameters_aside(state);
    complete(state, product);
}

fn set_later_parameters_aside(state: &mut PluginState) {
    let kept = state.fields.remove(LATER_PARAMETERS).and_then(|json| serde_json::from_str(&json).ok());
    let mut all: BTreeMap<String, ParamValue> = kept.unwrap_or_default();
    all.append(&mut state.params);
    let later: BTreeMap<_, _>;
    (state.params, later) = all.into_iter().partition(|(id, _)| HOSTED.iter().any(|row| row.id == id));
    if !later.is_empty() {
        state.fields.insert(LATER_PARAMETERS.into(), serde_json::to_string(&later).unwrap_or_default());
    }
}

/// Makes a state whole. A parameter that it lacks, as an older project does, would keep the value
/// that the instance has, so it gets its default.
fn complete(state: &mut PluginState, product: Product) {
    for row in HOSTED.iter().filter(|row| row.is_in(product)) {
        let default = match row.kind {
            Kind::Switch => ParamValue::Bool(bool::from_number(row.default)),
            Kind::Choice(alternatives) | Kind::ChoiceOrFile(alternatives) => {
                ParamValue::String(alternatives[0].id.into())
            }
            Kind::Loudspeaker => ParamValue::I32(0),
            _ => ParamValue::F32(row.default as f32),
        };
        // The framework takes a whole number as an index into any list of choices, unchecked.
        let is_usable = |value: &ParamValue| match value {
            ParamValue::I32(number) => {
                matches!(row.kind, Kind::Loudspeaker) && (0..=MOST_SPEAKERS as i32).contains(number)
            }
            _ => true,
        };
        if !state.params.get(row.id).is_some_and(is_usable) {
            state.params.insert(row.id.into(), default);
        }
    }
}

/// In quarter notes.
fn beats_in_bar(transport: &Transport) -> f64 {
    let metre = transport.time_sig_numerator.zip(transport.time_sig_denominator).filter(|&(n, d)| n > 0 && d > 0);
    metre.map_or(4.0, |(count, note)| 4.0 * f64::from(count) / f64::from(note))
}

fn tempo_bpm(transport: &Transport) -> f64 {
    transport.tempo.filter(|&tempo| tempo > 0.0).unwrap_or(120.0)
}

/// The engine's settings for some values, where a pattern from a file is the directivity of the given number.
#[inline]
pub(crate) fn settings(values: &Values, transport: &Transport, directivity: usize) -> Settings {
    let timeline = Timeline {
        seconds: transport.pos_seconds().filter(|_| transport.playing),
        beats: transport.pos_beats(),
        tempo_bpm: tempo_bpm(transport),
    };
    values.settings(timeline, beats_in_bar(transport), directivity)
}

/// Where the host is, in seconds or in bars of the present metre.
pub(crate) fn playhead(transport: &Transport, is_in_bars: bool) -> Playhead {
    let is_playing = transport.playing;
    if !is_in_bars {
        return Playhead { position: transport.pos_seconds(), units_per_second: 1.0, is_playing };
    }
    let beats_in_bar = beats_in_bar(transport);
    let units_per_second = tempo_bpm(transport) / 60.0 / beats_in_bar;
    let by_seconds = || Some(transport.pos_seconds()? * units_per_second);
    Playhead {
        position: transport.pos_beats().map(|beats| beats / beats_in_bar).or_else(by_seconds),
        units_per_second,
        is_playing,
    }
}
