//! Cuts two ears into overlapping frames, and gives their spectra.

use std::f32::consts::PI;

use crate::dsp::spectrum::{Complex32, Fft};

/// Hands out windows of a stream that comes in blocks of any size.
#[derive(Clone)]
pub(super) struct Windows {
    pub len: usize,
    pub hop: usize,
    ears: [Vec<f32>; 2],
}

impl Windows {
    pub fn new(len: usize, hop: usize) -> Self {
        Self { len, hop, ears: Default::default() }
    }

    /// Samples that are not numbers count as silence.
    pub fn push(&mut self, [left, right]: [&[f32]; 2], mut each: impl FnMut([&[f32]; 2])) {
        let (mut done, total) = (0, left.len().min(right.len()));
        while done < total {
            let count = (self.len - self.ears[0].len()).min(total - done);
            for (own, block) in self.ears.iter_mut().zip([left, right]) {
                own.extend(
                    block[done..done + count].iter().map(|&sample| if sample.abs() < 1e9 { sample } else { 0.0 }),
                );
            }
            done += count;
            if self.ears[0].len() == self.len {
                each([&self.ears[0], &self.ears[1]]);
                self.ears.iter_mut().for_each(|ear| drop(ear.drain(..self.hop)));
            }
        }
    }
}

#[derive(Clone)]
pub(super) struct Frames {
    windows: Windows,
    hann: Vec<f32>,
    ffts: [Fft; 2],
    has_begun: bool,
}

impl Frames {
    pub fn new(len: usize, overlap: usize) -> Self {
        let (hann, fft) =
            ((0..len).map(|index| (PI * index as f32 / len as f32).sin().powi(2)).collect(), Fft::new(len));
        Self { windows: Windows::new(len, len / overlap), hann, ffts: [fft.clone(), fft], has_begun: false }
    }

    pub fn len(&self) -> usize {
        self.windows.len
    }

    pub fn push(&mut self, ears: [&[f32]; 2], mut each: impl FnMut([&[Complex32]; 2])) {
        if let (false, [[left, ..], [right, ..]]) = (self.has_begun, ears) {
            self.has_begun = true;
            // A click at the very start would lie on the first window's foot. A cut is left out.
            let silence = vec![0.0; if left.abs().max(right.abs()) < 1e-3 { self.len() / 2 } else { 0 }];
            self.windows.push([&silence; 2], |_| ());
        }
        self.windows.push(ears, |frame| {
            for (fft, ear) in self.ffts.iter_mut().zip(frame) {
                fft.time
                    .iter_mut()
                    .zip(ear)
                    .zip(&self.hann)
                    .for_each(|((slot, sample), weight)| *slot = sample * weight);
                fft.forward();
            }
            each([&self.ffts[0].bins, &self.ffts[1].bins]);
        });
    }
}
