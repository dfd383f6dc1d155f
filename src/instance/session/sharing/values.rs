//! The listener's parameters, as any number of audio threads set and read them without a lock.
//!
//! Each change goes into a log with its place on the timeline, and each instance reads the log up to its own
//! place. So all hear a change in the block after it, in whatever order and on whatever threads the host runs them.

use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicI64, AtomicU32, AtomicU64, fence};

use crate::parameters::{Stored, Values, parameter};

macro_rules! shared {
    ($($field:ident)*) => {
        pub(crate) const SHARED_IDS: &[&str] = &[$(stringify!($field),)*];

        #[inline]
        pub(crate) fn numbers_of(values: &Values) -> Numbers {
            [$(values.$field.to_number() as f32,)*]
        }

        /// Puts the listener's numbers in place of an instance's own.
        #[inline]
        pub(crate) fn overlay(values: &mut Values, &[$($field,)*]: &Numbers) {
            $(values.$field = Stored::from_number($field.into());)*
        }
    };
}
shared!(
    head_yaw head_pitch head_roll head_x head_y head_z head_tracking track_position play_take
    room room_length room_width room_height seat_forward seat_left ear_height decay damping early late
);

const COUNT: usize = SHARED_IDS.len();
/// In the order of [`SHARED_IDS`], each within its range.
pub(crate) type Numbers = [f32; COUNT];

/// Enough for six lanes in blocks of 64 from a track that the host renders 0.4 s ahead, twice over.
const LOG_LEN: u64 = 4096;
/// No host renders one track further ahead of another than this.
const MOST_LEAD_S: f64 = 1.0;
/// At the highest rate. One block's end and the next one's start may differ by their rounding.
const HALF_FRAME_S: f64 = 0.5 / 384e3;
/// For this long after the editor has set a value, the host's echoes of it are not taken for changes.
const ECHO_S: f64 = 0.25;
/// A host may give a restored value back rounded, by up to this share of its range.
const ROUNDING: f32 = 1e-5;

#[derive(Default)]
struct Entry {
    /// One more than its place in the log, or 0 while it is being written.
    number: AtomicU64,
    /// The parameter's index in the high half, and the value's bits in the low one.
    change: AtomicU64,
    /// The bits of its place on the timeline, which is NaN for a change that is to be heard at once.
    time_s: AtomicU64,
}

struct Change {
    index: usize,
    value: f32,
    time_s: f64,
}

pub(crate) struct SharedValues {
    latest: [AtomicU32; COUNT],
    log: Box<[Entry]>,
    /// How many changes there have been, and how many of those are too old to be waited with.
    count: AtomicU64,
    settled: AtomicU64,
}

impl SharedValues {
    pub fn new(numbers: &Numbers) -> Self {
        Self {
            latest: numbers.map(|number| AtomicU32::new(number.to_bits())),
            log: (0..LOG_LEN).map(|_| Entry::default()).collect(),
            count: AtomicU64::new(0),
            settled: AtomicU64::new(0),
        }
    }

    pub fn latest(&self) -> Numbers {
        self.latest.each_ref().map(|bits| f32::from_bits(bits.load(Relaxed)))
    }

    pub fn count(&self) -> u64 {
        self.count.load(Acquire)
    }

    /// Lets the first `count` changes be heard wherever a reader is on the timeline.
    pub fn settle(&self, count: u64) {
        self.settled.store(count, Relaxed);
    }

    /// Makes a change that is heard at once.
    pub fn set(&self, index: usize, value: f32) {
        if self.latest[index].load(Relaxed) != value.to_bits() {
            self.write(Change { index, value, time_s: f64::NAN });
        }
    }

    /// Returns the change's place in the log.
    fn write(&self, change: Change) -> u64 {
        self.latest[change.index].store(change.value.to_bits(), Relaxed);
        let place = self.count.fetch_add(1, Release);
        let entry = &self.log[(place % LOG_LEN) as usize];
        entry.number.store(0, Relaxed);
        fence(Release);
        entry.change.store((change.index as u64) << 32 | u64::from(change.value.to_bits()), Relaxed);
        entry.time_s.store(change.time_s.to_bits(), Relaxed);
        entry.number.store(place + 1, Release);
        place
    }

    /// Returns `None` while that entry is being written.
    fn read(&self, place: u64) -> Option<Change> {
        let entry = &self.log[(place % LOG_LEN) as usize];
        let number = entry.number.load(Acquire);
        let change = entry.change.load(Relaxed);
        let time_s = f64::from_bits(entry.time_s.load(Relaxed));
        fence(Acquire);
        let is_whole = number == place + 1 && entry.number.load(Relaxed) == number;
        is_whole.then(|| Change { index: (change >> 32) as usize, value: f32::from_bits(change as u32), time_s })
    }
}

/// What tells a change of an instance's own parameters from a restore, and from an echo of the editor.
#[derive(Default)]
pub(crate) struct OwnValues {
    seen: [AtomicU32; COUNT],
    /// A bit for each that has not changed since it was restored.
    untouched: AtomicU32,
    /// A bit for each that the editor has set, and for how many more microseconds of audio that holds.
    hushed: AtomicU32,
    hushed_us: AtomicI64,
}

impl OwnValues {
    /// Takes these as no change.
    pub fn rebase(&self, numbers: &Numbers) {
        self.seen.iter().zip(numbers).for_each(|(seen, number)| seen.store(number.to_bits(), Release));
        self.untouched.store(u32::MAX, Relaxed);
    }

    /// The editor has told the others of a value itself.
    pub fn hush(&self, index: usize) {
        self.hushed_us.store((1e6 * ECHO_S) as i64, Relaxed);
        self.hushed.fetch_or(1 << index, Relaxed);
    }

    /// To be asked before the parameters are read.
    #[inline]
    pub fn seen(&self) -> Numbers {
        self.seen.each_ref().map(|bits| f32::from_bits(bits.load(Acquire)))
    }

    fn is_change(&self, index: usize, seen: f32, now: f32) -> bool {
        // This fails if a restore has come between.
        let is_ours = self.seen[index].compare_exchange(seen.to_bits(), now.to_bits(), Relaxed, Relaxed).is_ok();
        let is_first = self.untouched.fetch_and(!(1 << index), Relaxed) >> index & 1 == 1;
        let is_rounding = is_first && {
            let [least, most] = parameter(SHARED_IDS[index]).range;
            (now - seen).abs() < ROUNDING * (most - least) as f32
        };
        is_ours && !is_rounding && self.hushed.load(Relaxed) >> index & 1 == 0
    }

    fn let_pass(&self, seconds: f64) {
        if self.hushed.load(Relaxed) != 0 && self.hushed_us.fetch_sub((1e6 * seconds) as i64, Relaxed) <= 0 {
            self.hushed.store(0, Relaxed);
        }
    }
}

/// An audio thread's way through the log.
#[derive(Debug, Default)]
pub(crate) struct ValueReader {
    /// The next place to read. `None` before it has read anything of this log.
    place: Option<u64>,
    heard: Numbers,
    /// For each, the place after its own last change. It has heard that at once, so earlier ones are void.
    own_until: [u64; COUNT],
    last_block_s: Range<f64>,
}

impl ValueReader {
    pub fn heard(&self) -> &Numbers {
        &self.heard
    }

    /// Starts a block, which covers `block_s` of the timeline if the host plays.
    pub fn read(&mut self, shared: &SharedValues, block_s: Option<Range<f64>>) {
        let count = shared.count();
        let mut place = self.place.filter(|&place| count - place < LOG_LEN / 2).unwrap_or_else(|| {
            self.heard = shared.latest();
            count
        });
        let settled = shared.settled.load(Relaxed);
        while let Some(change) = (place < count).then(|| shared.read(place)).flatten() {
            let is_ahead = |block_s: &Range<f64>| (0.0..MOST_LEAD_S).contains(&(change.time_s - block_s.start));
            // After a loop has come round, what lies ahead may have been played just now.
            let played_s = self.last_block_s.start..self.last_block_s.end - HALF_FRAME_S;
            let is_played = place < settled || played_s.contains(&change.time_s);
            if block_s.as_ref().is_some_and(is_ahead) && !is_played {
                break;
            }
            if place >= self.own_until[change.index] {
                self.heard[change.index] = change.value;
            }
            place += 1;
        }
        self.place = Some(place);
        self.last_block_s = block_s.unwrap_or_default();
    }

    /// Tells the others of those of the instance's own values that have gone from `seen` to `now`, and hears them.
    pub fn share(&mut self, shared: &SharedValues, own: &OwnValues, [seen, now]: [&Numbers; 2], length_s: f64) {
        let time_s = if self.last_block_s.is_empty() { f64::NAN } else { self.last_block_s.start };
        for index in (0..COUNT).filter(|&index| seen[index] != now[index]) {
            if own.is_change(index, seen[index], now[index]) {
                self.own_until[index] = shared.write(Change { index, value: now[index], time_s }) + 1;
                self.heard[index] = now[index];
            }
        }
        own.let_pass(length_s);
    }
}
