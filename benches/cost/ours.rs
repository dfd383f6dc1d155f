//! Soundwake's whole signal path, as a plugin runs it.

use soundwake::{HeadPose, Hrtf, HrtfOptions, Place, RendererOptions, Settings, Spatializer, VectorPath};
use soundwake::{ListenerSettings, Scene, SceneOptions, SourceHandle, SourceSettings};
use soundwake::{MeasuredRoom, Room, RoomOptions, RoomPlayer};

use crate::scene::{Case, Contender};

pub struct Ours<'a> {
    case: Case<'a>,
    room: Room,
    sources: Vec<Spatializer>,
    block: [Vec<f32>; 2],
}

pub fn hrtf(case: &Case) -> Hrtf {
    Hrtf::load(&case.head.source, &HrtfOptions::default(), case.rate_hz).unwrap()
}

impl<'a> Ours<'a> {
    pub fn new(case: Case<'a>, path: VectorPath, room: Room) -> Self {
        let (hrtf, mut options) = (hrtf(&case), RendererOptions::default());
        options.vector_path = path;
        let mut sources: Vec<_> = (0..case.sources).map(|_| Spatializer::new(&hrtf, &options).unwrap()).collect();
        if case.head.is_room {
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
            // A plugin works in place. The host mixes further tracks into the first.
            let [left, right] = if index == 0 {
                ears.each_mut().map(|ear| &mut **ear)
            } else {
                self.block.each_mut().map(Vec::as_mut_slice)
            };
            left.copy_from_slice(input);
            right.copy_from_slice(input);
            source.process(&settings, left, right);
            for (ear, own) in ears.iter_mut().zip(&self.block).filter(|_| index > 0) {
                ear.iter_mut().zip(own).for_each(|(sum, sample)| *sum += sample);
            }
        }
    }
}

/// All of a case's sources in one `Scene`, as a game runs them.
pub struct InScene<'a> {
    case: Case<'a>,
    room: Room,
    scene: Scene,
    sources: Vec<SourceHandle>,
}

impl<'a> InScene<'a> {
    pub fn new(case: Case<'a>, room: Room) -> Self {
        let mut options = SceneOptions::default();
        options.sources = case.sources;
        let mut scene = Scene::new(&hrtf(&case), &options).unwrap();
        let sources = (0..case.sources).map(|_| scene.add_source(&SourceSettings::default()).unwrap()).collect();
        Self { case, room, scene, sources }
    }
}

impl Contender for InScene<'_> {
    fn render(&mut self, time_s: f64, input: &[f32], [left, right]: [&mut [f32]; 2]) {
        let mut listener = ListenerSettings::default();
        listener.room = self.room;
        listener.head = HeadPose::new(self.case.yaw_deg(time_s), 0.0, 0.0);
        self.scene.set_listener(&listener);
        let mut settings = SourceSettings::default();
        for (index, source) in self.sources.iter().enumerate() {
            let (azimuth_deg, elevation_deg) = self.case.source_deg(index, time_s);
            settings.place = Place::Polar { azimuth_deg, elevation_deg, distance_m: 1.0 };
            self.scene.set_source(source, &settings);
        }
        self.scene.process(self.sources.iter().map(|source| (source, input)), left, right);
    }
}
