//! The images in one wall, each of which goes through the start of the head's responses.

use std::ops::Range;

use glam::{DMat3, DVec3};

use super::image::{ImageContext, ImagePath};
use super::passage::{Passage, PathReader, Stride};
use super::shoebox::FIRST_ORDER;
use crate::dsp::Chunk;
use crate::dsp::delay::Delay;
use crate::dsp::moving::{Leg, MovingConvolver};
use crate::dsp::vector::TAP_MULTIPLE;
use crate::geometry::HeadRelative;
use crate::hrtf::{Field, FieldPoint};
use crate::propagation::DirectivityFilter;

/// How much of a response an image gets after its onset. That holds the pinna's echoes, and leaves
/// out only the shoulder's.
const RESPONSE_S: f64 = 1.6e-3;

/// How much it gets before the onset. A raw set may have far more there, which is the travel time of its measurement.
const RUN_UP_S: f64 = 3e-3;

/// Those of a field's taps that an image goes through.
pub(crate) fn image_taps(field: &Field) -> Range<usize> {
    let samples = |seconds: f64| (seconds * field.sample_rate_hz) as usize;
    let end = (field.onset + samples(RESPONSE_S)).next_multiple_of(TAP_MULTIPLE).min(field.taps);
    field.onset.min(end).saturating_sub(samples(RUN_UP_S)) / TAP_MULTIPLE * TAP_MULTIPLE..end
}

/// No field has more of them.
pub(crate) fn most_image_taps(sample_rate_hz: f64) -> usize {
    (((RUN_UP_S + RESPONSE_S) * sample_rate_hz) as usize).next_multiple_of(TAP_MULTIPLE) + 2 * TAP_MULTIPLE
}

#[derive(Debug)]
struct Image {
    reader: PathReader,
    /// Where it is at both ends of the stride, from the head.
    places: [DVec3; 2],
    directivity: DirectivityFilter,
}

#[derive(Debug)]
pub(super) struct FirstOrder {
    images: Vec<Image>,
    convolver: MovingConvolver,
    /// The taps before this one are left out, and the line is read as much later.
    first_tap: usize,
    /// What is left of the sound after one wall.
    pub wall_gain: f64,
}

/// Where in the field the images are, some ticks after the chunk's start. The response is so short that one direction
/// serves all of it, and no image is in the near field.
#[inline(always)]
fn field_points(context: &ImageContext, paths: &[ImagePath], ticks: f64) -> [FieldPoint; FIRST_ORDER] {
    let sees = DMat3::from_quat(context.head.orientation_after(ticks).0.conjugate());
    let mut points = [FieldPoint::default(); FIRST_ORDER];
    for (point, path) in points.iter_mut().zip(paths) {
        *point = context.field.locate(HeadRelative(sees * path.image), 0.0);
    }
    points
}

impl FirstOrder {
    pub fn new(sample_rate_hz: f64, most_taps: usize) -> Self {
        let image = |_| Image {
            reader: PathReader::new(Delay::default(), 0.0),
            places: Default::default(),
            directivity: DirectivityFilter::new(sample_rate_hz),
        };
        let convolver = MovingConvolver::new(FIRST_ORDER, most_taps);
        Self { images: (0..FIRST_ORDER).map(image).collect(), convolver, first_tap: 0, wall_gain: 0.0 }
    }

    /// Starts from silence, at a level.
    pub fn restart(&mut self, context: &ImageContext, paths: &[ImagePath], taps: Range<usize>, level: f64) {
        for (image, path) in self.images.iter_mut().zip(paths) {
            image.reader = PathReader::new(path.delay, level * self.wall_gain * path.gain());
            if let Some(radiation) = context.radiation {
                let departure = path.departure(context, context.tick, path.image, path.delay);
                image.directivity.restart(context.kernels, radiation, departure);
            }
        }
        self.first_tap = taps.start;
        self.convolver.restart(FIRST_ORDER, taps.len());
        self.rest(context, paths);
    }

    /// Holds each image's response as it is at the chunk's start.
    pub fn rest(&mut self, context: &ImageContext, paths: &[ImagePath]) {
        let ImageContext { kernels, field, .. } = context;
        let points = field_points(context, paths, 0.0);
        self.convolver
            .rest_at(kernels, |image, knot| field.add_taps(kernels, self.first_tap, [&points[image]; 2], knot));
    }

    /// Takes the paths at both ends of a stride.
    #[inline(always)]
    pub fn set_off(&mut self, [befores, paths]: [&[ImagePath]; 2], stride: Stride) {
        for ((image, before), path) in self.images.iter_mut().zip(befores).zip(paths) {
            image.reader.passage = Passage::new([before, path], [before.gain(), path.gain()], stride);
            image.places = [before.image, path.image];
        }
    }

    /// Looks up each image's response for the end of a leg.
    #[inline(always)]
    pub fn turn(&mut self, context: &ImageContext, paths: &[ImagePath], leg: Leg) {
        let ImageContext { kernels, field, .. } = context;
        let points = field_points(context, paths, f64::from(leg.chunks));
        self.convolver.move_to(
            kernels,
            leg,
            #[inline(always)]
            |image, knot| field.add_taps(kernels, self.first_tap, [&points[image]; 2], knot),
        );
    }

    /// Adds the chunk that ends at a share of the stride to the ears, while the level moves to `level`.
    #[inline(always)]
    pub fn render(
        &mut self,
        context: &ImageContext,
        paths: &[ImagePath],
        share: f64,
        level: f64,
        ears: &mut [Chunk; 2],
    ) {
        for (index, (image, path)) in self.images.iter_mut().zip(paths).enumerate() {
            let mut chunk =
                image.reader.read(context, context.start - self.first_tap as i64, share, level * self.wall_gain);
            if let Some(radiation) = context.radiation {
                let place = image.places[0] + (image.places[1] - image.places[0]) * share;
                let departure = path.departure(context, context.tick + 1, place, image.reader.delay);
                image.directivity.process(context.kernels, &mut chunk, radiation, departure);
            }
            self.convolver.push(context.kernels, index, &chunk);
        }
        self.convolver.render(context.kernels, ears);
    }
}
