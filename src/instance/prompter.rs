//! Plays the listening test's sounds in place of a plugin's own.
//!
//! Hosts do not reliably say when they bounce, but their transport then runs. So the test is heard only while
//! that stands, and gives way from the very frame at which it starts.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crossbeam_queue::ArrayQueue;

const FADE_S: f64 = 0.01;

struct Prompt {
    number: u64,
    ears: [Vec<f32>; 2],
}

/// What the editor and the audio thread share.
pub(crate) struct Prompts {
    /// Whether a test is on the screen. The plugin's own sound is then muted.
    pub is_open: AtomicBool,
    /// Whether the transport has run since the last sound was sent, and has not been seen to stop.
    pub is_host_busy: AtomicBool,
    next: ArrayQueue<Prompt>,
    spent: ArrayQueue<Prompt>,
    sent: AtomicU64,
    /// The numbers of the last sound that has begun, and of the last that has been played to its end.
    begun: AtomicU64,
    heard: AtomicU64,
}

impl Default for Prompts {
    fn default() -> Self {
        Self {
            is_open: AtomicBool::new(false),
            is_host_busy: AtomicBool::new(false),
            next: ArrayQueue::new(1),
            spent: ArrayQueue::new(4),
            sent: AtomicU64::new(0),
            begun: AtomicU64::new(0),
            heard: AtomicU64::new(0),
        }
    }
}

/// The editor's end.
impl Prompts {
    /// Whether the listening test is heard in place of the track.
    pub fn replace_the_sound(&self) -> bool {
        self.is_open.load(Relaxed) && !self.is_host_busy.load(Relaxed)
    }

    /// Returns the sound's number.
    pub fn send(&self, ears: [Vec<f32>; 2]) -> u64 {
        while self.spent.pop().is_some() {}
        self.is_host_busy.store(false, Relaxed);
        let number = self.sent.fetch_add(1, Relaxed) + 1;
        self.next.force_push(Prompt { number, ears });
        number
    }

    /// Takes back a sound that has not begun, so that it cannot come as a surprise later.
    pub fn withdraw(&self) {
        self.next.pop();
    }

    pub fn close(&self) {
        self.is_open.store(false, Relaxed);
        self.withdraw();
    }

    pub fn has_begun(&self, number: u64) -> bool {
        self.begun.load(Relaxed) >= number
    }

    pub fn has_been_heard(&self, number: u64) -> bool {
        self.heard.load(Relaxed) >= number
    }
}

/// The audio thread's end.
pub(crate) struct Prompter {
    prompt: Prompt,
    frame: usize,
    /// How far the plugin's own sound is muted, and how loud the prompt is, from 0 to 1.
    muting: f32,
    level: f32,
    fade_step: f32,
}

impl Prompter {
    pub fn new(sample_rate_hz: f64) -> Self {
        let prompt = Prompt { number: 0, ears: Default::default() };
        Self { prompt, frame: 0, muting: 0.0, level: 0.0, fade_step: (FADE_S * sample_rate_hz).recip() as f32 }
    }

    /// The first two channels are the ears.
    pub fn play(&mut self, prompts: &Prompts, is_host_busy: bool, channels: &mut [&mut [f32]]) {
        let is_open = prompts.is_open.load(Relaxed);
        if !is_open && self.muting == 0.0 {
            return;
        }
        prompts.is_host_busy.store(is_host_busy, Relaxed);
        if is_host_busy {
            self.muting = 0.0;
            self.level = 0.0;
            self.take_next(prompts);
            return;
        }
        if is_open && self.level == 0.0 && self.take_next(prompts) {
            // A sound has a fade of its own at its start.
            self.level = 1.0;
            prompts.begun.store(self.prompt.number, Relaxed);
        }
        let [left, right, ..] = channels else { return };
        let muting_step = if is_open { self.fade_step } else { -self.fade_step };
        let level_step = if is_open && prompts.next.is_empty() { 0.0 } else { -self.fade_step };
        for (left, right) in left.iter_mut().zip(right.iter_mut()) {
            self.muting = (self.muting + muting_step).clamp(0.0, 1.0);
            self.level = (self.level + level_step).clamp(0.0, self.muting.ceil());
            for (sample, ear) in [left, right].into_iter().zip(&self.prompt.ears) {
                *sample = (1.0 - self.muting) * *sample + self.level * ear.get(self.frame).unwrap_or(&0.0);
            }
            self.frame = self.frame.saturating_add(1);
        }
        if self.level > 0.0 && self.frame >= self.prompt.ears[0].len() {
            self.level = 0.0;
            prompts.heard.store(self.prompt.number, Relaxed);
        }
    }

    fn take_next(&mut self, prompts: &Prompts) -> bool {
        let Some(next) = (!prompts.spent.is_full()).then(|| prompts.next.pop()).flatten() else { return false };
        // There is room for it, since nobody else adds to that queue.
        std::mem::forget(prompts.spent.push(std::mem::replace(&mut self.prompt, next)));
        self.frame = 0;
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const OWN: f32 = 0.5;

    /// The left ear of a block of 20 ms.
    fn block(prompter: &mut Prompter, prompts: &Prompts, is_host_busy: bool) -> Vec<f32> {
        let [mut left, mut right] = [vec![OWN; 960], vec![OWN; 960]];
        prompter.play(prompts, is_host_busy, &mut [&mut left, &mut right]);
        left
    }

    fn open_test() -> (Prompter, Prompts) {
        let (mut prompter, prompts) = (Prompter::new(48e3), Prompts::default());
        prompts.is_open.store(true, Relaxed);
        block(&mut prompter, &prompts, false);
        (prompter, prompts)
    }

    #[test]
    fn a_sound_takes_the_place_of_the_plugins_own_and_is_heard_once() {
        let (mut prompter, prompts) = open_test();
        let number = prompts.send([vec![0.1; 1920], vec![0.0; 1920]]);
        assert_eq!(block(&mut prompter, &prompts, false), [0.1; 960]);
        assert!(prompts.has_begun(number) && !prompts.has_been_heard(number));
        assert_eq!(block(&mut prompter, &prompts, false), [0.1; 960]);
        assert!(prompts.has_been_heard(number));
        assert_eq!(block(&mut prompter, &prompts, false), [0.0; 960]);
    }

    #[test]
    fn a_bounce_has_none_of_a_sound_that_was_playing_or_waiting_and_all_of_its_own() {
        let (mut prompter, prompts) = open_test();
        let sound = || [vec![0.1; 9600], vec![0.1; 9600]];
        prompts.send(sound());
        block(&mut prompter, &prompts, false);
        let waiting = prompts.send(sound());
        assert_eq!(block(&mut prompter, &prompts, true), [OWN; 960]);
        block(&mut prompter, &prompts, false);
        assert_eq!(block(&mut prompter, &prompts, false), [0.0; 960]);
        assert!(!prompts.has_begun(waiting));
    }

    #[test]
    fn closing_the_test_in_the_middle_of_a_sound_fades_back() {
        let (mut prompter, prompts) = open_test();
        prompts.send([vec![0.1; 9600], vec![0.1; 9600]]);
        block(&mut prompter, &prompts, false);
        prompts.close();
        let fade = block(&mut prompter, &prompts, false);
        assert!((fade[0] - 0.1).abs() < 0.002 && fade.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 0.002));
        assert_eq!(block(&mut prompter, &prompts, false), [OWN; 960]);
    }
}
