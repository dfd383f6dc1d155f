//! Turns a field against the head at every sample, and filters it to the ears.

use super::rotation::{Rotator, Row};
use crate::dsp::moving::SignalSpectra;
use crate::dsp::{CHUNK, CHUNK_RAMP, Chunk, apply_gain, flush, harmonics, is_silent, smoothstep, weighted_sum};
use crate::geometry::Orientation;
use crate::listener::CROSS_FADE_S;
use crate::source::{Conditions, Dimensions, Environment};

/// The things whose change takes a cross-fade.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Setup {
    head_revision: u64,
    set_revision: u64,
    order: usize,
}

/// What a player lends its voices for one chunk.
struct FieldContext<'a> {
    environment: &'a Environment<'a>,
    setup: Setup,
    head: Orientation,
    /// The world's harmonics, and whether they are all silent.
    field: &'a [Chunk],
    is_silent: bool,
}

/// One unbroken motion of the head, through one decoder.
#[derive(Debug)]
struct FieldVoice {
    setup: Setup,
    head: Orientation,
    /// The rotation at the start of the chunk, and at its end.
    rows: [Vec<Row>; 2],
    turned: SignalSpectra,
    /// At the start of the next chunk.
    level: f32,
    /// How many more samples its filters ring.
    ringing: usize,
}

impl FieldVoice {
    fn new(most_order: usize, most_taps: usize) -> Self {
        let count = harmonics::count(most_order);
        Self {
            setup: Setup::default(),
            head: Orientation::default(),
            rows: [(); 2].map(|()| vec![Row::default(); count]),
            turned: SignalSpectra::new(count, most_taps + CHUNK),
            level: 0.0,
            ringing: 0,
        }
    }

    fn start(&mut self, context: &FieldContext, rotator: &mut Rotator, level: f32) {
        self.setup = context.setup;
        self.head = context.head;
        self.level = level;
        rotator.write_rows(self.head, self.setup.order, &mut self.rows[1]);
        if let Some(decoder) = context.environment.sets.field(self.setup.set_revision).decoder(self.setup.order) {
            self.turned.restart(harmonics::count(self.setup.order), decoder.taps);
        }
    }

    /// Adds a chunk to the ears, while the level of its input moves to `level`.
    #[inline(always)]
    fn render(&mut self, context: &FieldContext, rotator: &mut Rotator, level: f32, ears: &mut [Chunk; 2]) {
        let set = context.environment.sets.field(self.setup.set_revision);
        let Some(decoder) = set.decoder(self.setup.order) else { return };
        // After a jump of the head, this voice stays as it was while it fades.
        let is_turning = context.setup.head_revision == self.setup.head_revision && context.head != self.head;
        if is_turning {
            self.head = context.head;
            self.rows.swap(0, 1);
            rotator.write_rows(self.head, self.setup.order, &mut self.rows[1]);
        }
        let level_before = std::mem::replace(&mut self.level, level);
        let has_input = level_before.max(level) > 0.0 && !context.is_silent;
        self.ringing = if has_input { set.taps + CHUNK } else { self.ringing.saturating_sub(CHUNK) };

        let kernels = context.environment.kernels;
        for number in 0..harmonics::count(self.setup.order) {
            let order = harmonics::order_of(number);
            let peers = &context.field[order * order..harmonics::count(order)];
            let mut chunk = weighted_sum(peers, &self.rows[1][number]);
            if is_turning {
                let before = weighted_sum(peers, &self.rows[0][number]);
                for index in 0..CHUNK {
                    chunk[index] = before[index] + (chunk[index] - before[index]) * CHUNK_RAMP[index];
                }
            }
            apply_gain(&mut chunk, level_before, level);
            flush(&mut chunk);
            self.turned.push(kernels, number, &[chunk]);
        }
        self.turned.filter(kernels, &decoder.spectra, ears);
    }
}

#[derive(Debug)]
pub(in crate::bed) struct FieldPlayer {
    rotator: Rotator,
    /// The one that is heard or fading in, and the one that fades out.
    current: FieldVoice,
    previous: FieldVoice,
    fade: f64,
    fade_step: f64,
    /// The highest order that has sounded. A decoder for a higher one would dull the sound, so a wide
    /// track or file with silent upper channels is decoded as what it holds.
    order: usize,
}

impl FieldPlayer {
    pub fn new(dimensions: &Dimensions, most_order: usize) -> Self {
        Self {
            rotator: Rotator::new(most_order),
            current: FieldVoice::new(most_order, dimensions.most_taps),
            previous: FieldVoice::new(most_order, dimensions.most_taps),
            fade: 1.0,
            fade_step: CHUNK as f64 / (CROSS_FADE_S * dimensions.sample_rate_hz),
            order: 1,
        }
    }

    /// Forgets all sound.
    pub fn reset(&mut self) {
        self.current.ringing = 0;
        self.previous.ringing = 0;
        self.forget_order();
    }

    /// Lets the next input show its order anew.
    pub fn forget_order(&mut self) {
        self.order = 1;
    }

    pub fn is_silent(&self) -> bool {
        self.current.ringing == 0 && self.previous.ringing == 0
    }

    /// Whether it still reads another set than that of a revision.
    pub fn needs_other_set(&self, revision: u64) -> bool {
        let is_fading = self.fade < 1.0 || self.previous.ringing > 0;
        let mut voices = std::iter::once(&self.current).chain(is_fading.then_some(&self.previous));
        !self.is_silent() && voices.any(|voice| voice.setup.set_revision != revision)
    }

    /// Takes the chunk of the world's harmonics that ends `now`, when the head points as `head`, and adds
    /// a chunk to the ears.
    #[inline(always)]
    pub fn advance(
        &mut self,
        environment: &Environment,
        now: &Conditions,
        head: Orientation,
        field: &[Chunk],
        ears: &mut [Chunk; 2],
    ) {
        let highest = field.iter().rposition(|chunk| !is_silent(chunk));
        if highest.is_none() && self.is_silent() {
            return;
        }
        self.order = self.order.max(highest.map_or(0, harmonics::order_of));
        let setup = Setup { head_revision: now.revisions.head, set_revision: now.revisions.set, order: self.order };
        let context = FieldContext { environment, setup, head, field, is_silent: highest.is_none() };
        if self.is_silent() {
            self.fade = 1.0;
            self.current.start(&context, &mut self.rotator, 1.0);
        } else if self.current.setup != setup && self.fade == 1.0 && self.previous.ringing == 0 {
            self.fade = 0.0;
            std::mem::swap(&mut self.current, &mut self.previous);
            self.current.start(&context, &mut self.rotator, 0.0);
        }
        let is_fading = self.fade < 1.0 || self.previous.ringing > 0;
        self.fade = (self.fade + self.fade_step).min(1.0);
        let level = smoothstep(self.fade) as f32;
        let voices = [(&mut self.current, level), (&mut self.previous, 1.0 - level)];
        for (voice, level) in voices.into_iter().take(1 + usize::from(is_fading)) {
            voice.render(&context, &mut self.rotator, level, ears);
        }
    }
}
