//! Soundwake's whole signal path, as a plugin runs it.

use soundwake::{HeadPose, Hrtf, HrtfOptions, Place, RendererOptions, Settings, Spatializer, VectorPath};
use soundwake::{HrtfSource, MeasuredRoom, Room, RoomOptions, RoomPlayer};

use crate::scene::{Case, Contender};

pub struct Ours<'a> {
    case: Case<'a>,
    room: Room,
    sources: Vec<Spatializer>,
    block: [Vec<f32>; 2],
}

pub fn hrtf(case: &Case) -> Hrtf {
    Hrtf::load(
        if case.head.is_room() { &HrtfSource::Ku100 } else { &case.head.source },
        &HrtfOptions::default(),
        case.rate_hz,
    )
    .unwrap()
}

impl<'a> Ours<'a> {
    pub fn new(case: Case<'a>, path: VectorPath, room: Room) -> Self {
        let (hrtf, mut options) = (hrtf(&case), RendererOptions::default());
        options.vector_path = path;
        let mut sources: Vec<_> = (0..case.sources).map(|_| Spatializer::new(&hrtf, &options).unwrap()).collect();
        if case.head.is_room() {
            let room = MeasuredRoom::load(&case.head.sofa, &RoomOptions::default(), case.rate_hz).unwrap();
            sources[0].renderer_mut().replace_room_player(Some(Box::new(RoomPlayer::new(&room)))).unwrap();
        }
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
