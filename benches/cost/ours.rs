//! Soundwake's whole signal path, as a plugin runs it.

use soundwake::{HeadPose, Hrtf, HrtfOptions, Place, RendererOptions, Settings, Shoebox, Spatializer, VectorPath};

use crate::scene::{Case, Contender};

pub struct Ours<'a> {
    case: Case<'a>,
    room: Option<Shoebox>,
    sources: Vec<Spatializer>,
    block: [Vec<f32>; 2],
}

pub fn hrtf(case: &Case) -> Hrtf {
    Hrtf::load(&case.head.source, &HrtfOptions::default(), case.rate_hz).unwrap()
}

impl<'a> Ours<'a> {
    pub fn new(case: Case<'a>, path: VectorPath, room: Option<Shoebox>) -> Self {
        let (hrtf, mut options) = (hrtf(&case), RendererOptions::default());
        options.vector_path = path;
        let sources = (0..case.sources).map(|_| Spatializer::new(&hrtf, &options).unwrap()).collect();
        Self { case, room, sources, block: [(); 2].map(|()| vec![0.0; case.block]) }
    }
}

impl Contender for Ours<'_> {
    fn render(&mut self, time_s: f64, input: &[f32], mut ears: [&mut [f32]; 2]) {
        let mut settings = Settings::default();
        settings.room = self.room;
        settings.head = HeadPose::new(self.case.yaw_deg(time_s), 0.0, 0.0);
        for (index, source) in self.sources.iter_mut().enumerate() {
            let (azimuth_deg, elevation_deg) = self.case.source_deg(index, time_s);
            settings.place = Place::Polar { azimuth_deg, elevation_deg, distance_m: 1.0 };
            let [left, right] = &mut self.block;
            left.copy_from_slice(input);
            right.copy_from_slice(input);
            source.process(&settings, left, right);
            for (ear, own) in ears.iter_mut().zip(&self.block) {
                ear.iter_mut().zip(own).for_each(|(sum, sample)| *sum += sample);
            }
        }
    }
}
