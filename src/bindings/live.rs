//! A [`Scene`] whose sources and listener are set by keywords.

use std::collections::HashMap;

use super::keywords::{self, Keyword};
use super::warnings::Warnings;
use crate::error::{Result, refuse};
use crate::headphones::Equaliser;
use crate::motion::{Orbit, Place, SourceSettings};
use crate::parameters::{Given, Owner};
use crate::room::{Room, RoomPlayer};
use crate::scene::{ListenerSettings, Scene, SceneOptions, SourceHandle, SourceInput};
use crate::scene_file::SceneFile;
use crate::scene_file::file::{conflict_in, is_cartesian, orbit_deg_s};
use crate::scene_file::listening::Listening;
use crate::scene_file::sources::{fly_by, sound_of};

const POLAR_IDS: [&str; 3] = ["azimuth", "elevation", "distance"];
const CARTESIAN_IDS: [&str; 3] = ["x", "y", "z"];
/// The listener's parameters that load nothing, and so can change while it plays.
const POSE_IDS: [&str; 6] = ["head_yaw", "head_pitch", "head_roll", "head_x", "head_y", "head_z"];
/// This holds any simulated room.
const ROOM_DIAGONAL_M: f64 = 85.0;

/// A scene that plays block by block. Its sources have numbers.
pub struct Live {
    scene: Scene,
    described: SceneFile,
    sources: HashMap<u64, (SourceHandle, Given)>,
    added: u64,
    reach_m: f64,
    /// What has been odd so far.
    pub warnings: Warnings,
}

impl Live {
    /// `capacity` has the numbers of mono and of stereo sources.
    ///
    /// # Errors
    /// Names the keyword or the file that is wrong.
    pub fn new(sample_rate_hz: f64, capacity: [usize; 2], reach_m: f64, keywords: &[Keyword]) -> Result<Self> {
        let described = keywords::scene_of(keywords)?;
        if !described.sources[0].is_empty() || !described.path_options.is_empty() {
            refuse!("a scene takes the parameters of the listener and the room; give a source's own to add()");
        } else if let Some(conflict) = described.conflict() {
            refuse!("{conflict}");
        }
        let warnings = Warnings::default();
        let listening = Listening::load(&described, sample_rate_hz, &warnings.collector())?;
        let options = SceneOptions {
            sources: capacity[0],
            stereo_sources: capacity[1],
            reach_m,
            room_diagonal_m: if described.room.is_some() { ROOM_DIAGONAL_M } else { 0.0 },
            speed_of_sound_m_s: described.listener.number("speed_of_sound"),
            ..SceneOptions::default()
        };
        let mut scene = Scene::new(&listening.hrtf, &options)?;
        // A new scene has room for both.
        let player = listening.room.map(|room| Box::new(RoomPlayer::with_channels(&room, scene.channels())));
        let _ = scene.replace_room_player(player);
        let _ = scene.replace_equaliser(listening.headphones.as_ref().map(Equaliser::new).map(Box::new));
        let mut live = Self { scene, described, sources: HashMap::new(), added: 0, reach_m, warnings };
        live.set_listener(&[])?;
        Ok(live)
    }

    /// Changes the head's pose, or a simulated room that it was made with.
    ///
    /// # Errors
    /// Names the keyword that is wrong. Nothing has changed then.
    pub fn set_listener(&mut self, keywords: &[Keyword]) -> Result<()> {
        let mut described = self.described.clone();
        for keyword in keywords {
            let (row, value) = keywords::parse(keyword)?;
            let can_change = POSE_IDS.contains(&row.id) || row.owner == Owner::Room && described.room.is_some();
            if !can_change {
                refuse!(
                    "{} cannot be set on a scene that plays; give it when the scene is made, or to a source",
                    keyword.0
                );
            }
            keywords::set(&mut described, row, value);
        }
        let values = described.listener.values();
        let room =
            if described.listener.has("room_file") { Room::Measured([None; 2]) } else { described.shoebox().into() };
        let settings = ListenerSettings {
            position: values.head_position(),
            head: values.head(),
            room,
            ..ListenerSettings::default()
        };
        self.scene.set_listener(&settings);
        self.described = described;
        Ok(())
    }

    /// A source's parameters with some more, and the settings that they make.
    fn changed(&self, mut source: Given, keywords: &[Keyword]) -> Result<(Given, SourceSettings)> {
        let mut new = Given::default();
        for keyword in keywords {
            let (row, value) = keywords::parse(keyword)?;
            new.set(row, value);
            if matches!(row.owner, Owner::Listener | Owner::Room) {
                refuse!("{} belongs to the listener or the room, so give it to the scene", keyword.0);
            } else if row.owner != Owner::Source || new.file(row.id).is_some() {
                refuse!("a source in a scene cannot take this {}; render() can", keyword.0);
            }
        }
        // A place in the one kind of coordinates takes over from one in the other.
        for [given, other] in [[POLAR_IDS, CARTESIAN_IDS], [CARTESIAN_IDS, POLAR_IDS]] {
            other.iter().filter(|_| new.has_any(&given)).for_each(|id| source.remove(id));
        }
        let source = new.over(&source);
        if let Some(conflict) = conflict_in(&source) {
            refuse!("{conflict}");
        }
        let values = source.values();
        let (place, distance_m) = if is_cartesian(&source) {
            (Place::Cartesian(values.cartesian()), values.cartesian().distance_m())
        } else {
            (values.place(), values.distance)
        };
        if distance_m > self.reach_m {
            refuse!("the source is {distance_m} m away, and the scene's reach is {} m", self.reach_m);
        }
        let settings = SourceSettings {
            place,
            orbit: Orbit::DegreesPerSecond(orbit_deg_s(&source)),
            fly_by: fly_by(&source),
            sound: sound_of(&source, &self.described.listener, 0, &self.warnings.collector()),
            loudspeakers: values.loudspeakers(),
            ..SourceSettings::default()
        };
        Ok((source, settings))
    }

    /// Returns the new source's number.
    ///
    /// # Errors
    /// Names the keyword that is wrong, or the scene is full.
    pub fn add(&mut self, keywords: &[Keyword], fade_in_s: f64) -> Result<u64> {
        let (source, settings) = self.changed(Given::default(), keywords)?;
        let Some(handle) = self.scene.add_source(&SourceSettings { fade_in_s, ..settings }) else {
            refuse!("the scene is full; make it with more sources or stereo_sources");
        };
        self.added += 1;
        self.sources.insert(self.added, (handle, source));
        Ok(self.added)
    }

    /// # Errors
    /// Names the keyword that is wrong, or the source has been removed. Nothing has changed then.
    pub fn set_source(&mut self, number: u64, keywords: &[Keyword]) -> Result<()> {
        let (changed, settings) = self.changed(source_in(&self.sources, number)?.1.clone(), keywords)?;
        if let Some((handle, source)) = self.sources.get_mut(&number) {
            self.scene.set_source(handle, &settings);
            *source = changed;
        }
        Ok(())
    }

    /// Its sound that is on the way still arrives.
    pub fn remove(&mut self, number: u64) {
        self.sources.remove(&number);
    }

    /// Each input has a source's number, and its one or two channels.
    ///
    /// # Errors
    /// A source has been removed.
    pub fn process(&mut self, inputs: &[(u64, Vec<Vec<f32>>)], frames: usize) -> Result<[Vec<f32>; 2]> {
        let mut paired = Vec::new();
        for (number, channels) in inputs {
            let (handle, _) = source_in(&self.sources, *number)?;
            paired.push(match &channels[..] {
                [mono] => SourceInput::from((handle, &mono[..])),
                [left, right] => SourceInput::from((handle, [&left[..], &right[..]])),
                _ => refuse!("a source's block has one channel or two, not {}", channels.len()),
            });
        }
        let [mut left, mut right] = [vec![0.0; frames], vec![0.0; frames]];
        self.scene.process(paired, &mut left, &mut right);
        Ok([left, right])
    }

    /// How long it may still sound after the last input.
    pub fn tail_frames(&self) -> usize {
        self.scene.tail_frames()
    }
}

fn source_in(sources: &HashMap<u64, (SourceHandle, Given)>, number: u64) -> Result<&(SourceHandle, Given)> {
    let Some(source) = sources.get(&number) else { refuse!("that source has been removed") };
    Ok(source)
}
