//! The `sofar` and `hrtf` crates, each at its best.

use std::time::Instant;

use sofar::reader::{Filter, OpenOptions, Sofar};
use sofar::render::{FilterTransition, Renderer, RendererPlan};

use crate::scene::{Activity, Case, Contender};

pub struct SofarPeer<'a> {
    case: Case<'a>,
    sofa: Sofar,
    filter: Filter,
    sources: Vec<Renderer>,
}

impl<'a> SofarPeer<'a> {
    /// Tries every partition size, and keeps the quickest.
    pub fn new(case: Case<'a>) -> Self {
        let sofa = OpenOptions::new().sample_rate(case.rate_hz as f32).open(&case.head.sofa).unwrap();
        let mut peer = Self { case, filter: Filter::new(sofa.filter_len()), sofa, sources: Vec::new() };
        let (input, [mut left, mut right]) = (case.signal(None), [(); 2].map(|()| vec![0.0; case.block]));
        let mut cost = |partition: &usize| {
            peer.start(*partition, 1);
            let mut round = |round: u32| {
                let start = Instant::now();
                (0..20).for_each(|block| {
                    peer.render(0.01 * f64::from(20 * round + block), &input[..case.block], [&mut left, &mut right])
                });
                start.elapsed()
            };
            (0..10).map(&mut round).min()
        };
        let partitions = (5..11).map(|power| 1 << power).filter(|&partition| partition <= case.block);
        let partition = partitions.min_by_key(&mut cost).unwrap();
        peer.start(partition, case.sources);
        peer
    }

    fn start(&mut self, partition: usize, sources: usize) {
        let plan = RendererPlan::builder(self.sofa.filter_len()).with_sample_rate(self.case.rate_hz as f32);
        let plan = plan.with_partition_len(partition).build().unwrap();
        let source = |_| {
            Renderer::builder(&plan)
                .with_filter_transition(FilterTransition::crossfade(self.case.block))
                .build()
                .unwrap()
        };
        self.sources = (0..sources).map(source).collect();
        (0..sources).for_each(|index| self.aim(index, 0.0));
    }

    fn aim(&mut self, index: usize, time_s: f64) {
        let [x, y, z] = self.case.direction(index, time_s).map(|axis| axis * self.case.head.radius_m as f32);
        self.sofa.filter(x, y, z, &mut self.filter);
        self.sources[index].set_filter(&self.filter).unwrap();
    }
}

impl Contender for SofarPeer<'_> {
    fn render(&mut self, time_s: f64, input: &[f32], [left, right]: [&mut [f32]; 2]) {
        for index in 0..self.sources.len() {
            if self.case.activity != Activity::Resting {
                self.aim(index, time_s);
            }
            self.sources[index].process_block_add(input, left, right).unwrap();
        }
    }
}

pub struct HrtfPeer<'a> {
    case: Case<'a>,
    processor: hrtf::HrtfProcessor,
    /// Each source's last direction, and what its two ears carry over.
    sources: Vec<(hrtf::Vec3, [Vec<f32>; 2])>,
    output: Vec<(f32, f32)>,
}

impl<'a> HrtfPeer<'a> {
    pub fn new(case: Case<'a>) -> Self {
        let sphere = hrtf::HrirSphere::new(&sphere_file(&case)[..], case.rate_hz as u32).unwrap();
        let sources = vec![(hrtf::Vec3::new(1.0, 0.0, 0.0), Default::default()); case.sources];
        Self {
            case,
            processor: hrtf::HrtfProcessor::new(sphere, 1, case.block),
            sources,
            output: vec![(0.0, 0.0); case.block],
        }
    }
}

/// The set in the crate's own format: a mesh with a pair of responses at each corner.
fn sphere_file(case: &Case) -> Vec<u8> {
    let set = &case.head.set;
    // The Delaunay triangles of a stereographic projection are the faces of the sphere's hull. The
    // hole that they leave at the bottom is closed by one more corner.
    let mut corners: Vec<_> =
        set.iter().map(|(at, ears)| ([at.x, at.y, at.z].map(|axis| axis / at.distance_m()), ears)).collect();
    let lowest = corners.iter().min_by(|a, b| a.0[2].total_cmp(&b.0[2])).unwrap().1;
    corners.retain(|corner| corner.0[2] > -0.9999);
    let project = |([x, y, z], _): &([f64; 3], _)| delaunator::Point { x: x / (1.0 + z), y: y / (1.0 + z) };
    let mesh = delaunator::triangulate(&corners.iter().map(project).collect::<Vec<_>>());
    let rim = (0..mesh.hull.len()).flat_map(|at| [mesh.hull[(at + 1) % mesh.hull.len()], mesh.hull[at], corners.len()]);
    let indices: Vec<_> = mesh.triangles.iter().copied().chain(rim).collect();
    corners.push(([0.0, 0.0, -1.0], lowest));

    // Its FFT is as long as a block and a response together, so padding makes that a quick size.
    let ratio = case.rate_hz / set.sample_rate_hz();
    let is_quick = |taps: &usize| {
        let len = case.block + (*taps as f64 * ratio).ceil() as usize - 1;
        [2, 3, 5]
            .into_iter()
            .fold(len, |len, prime| (0..12).fold(len, |len, _| if len % prime == 0 { len / prime } else { len }))
            == 1
    };
    let taps = (set.taps()..).find(is_quick).unwrap();
    let mut file = b"HRIR".to_vec();
    let counts = [set.sample_rate_hz() as usize, taps, corners.len(), indices.len()];
    file.extend(counts.into_iter().chain(indices).flat_map(|number| (number as u32).to_le_bytes()));
    for (direction, ears) in corners {
        let padded = ears.into_iter().flat_map(|ear| ear.iter().copied().chain(std::iter::repeat(0.0)).take(taps));
        file.extend(direction.map(|axis| axis as f32).into_iter().chain(padded).flat_map(f32::to_le_bytes));
    }
    file
}

impl Contender for HrtfPeer<'_> {
    fn render(&mut self, time_s: f64, input: &[f32], [left, right]: [&mut [f32]; 2]) {
        self.output.fill((0.0, 0.0));
        for (index, (direction, [left_rest, right_rest])) in self.sources.iter_mut().enumerate() {
            let [x, y, z] = self.case.direction(index, time_s);
            self.processor.process_samples(hrtf::HrtfContext {
                source: input,
                output: &mut self.output,
                prev_sample_vector: std::mem::replace(direction, hrtf::Vec3::new(x, y, z)),
                new_sample_vector: *direction,
                prev_left_samples: left_rest,
                prev_right_samples: right_rest,
                new_distance_gain: 1.0,
                prev_distance_gain: 1.0,
            });
        }
        for ((left, right), frame) in left.iter_mut().zip(right).zip(&self.output) {
            (*left, *right) = (*left + frame.0, *right + frame.1);
        }
    }
}
