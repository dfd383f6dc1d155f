//! Projects in one process on a made-up clock, and the log of parameters.

use std::sync::Arc;

use super::registry::Registry;
use super::values::{OwnValues, SharedValues};
use super::*;
use crate::parameters::{HOSTED, Owner, Product};

const ROUND_S: f64 = 0.025;
const PROJECT: GroupId = GroupId(7);

/// A listener that is told from others by its first number.
fn listener(mark: f32) -> Snapshot {
    let mut numbers = Numbers::default();
    numbers[0] = mark;
    Snapshot { listening: Default::default(), tracking: Default::default(), take: Arc::default(), numbers }
}

/// How a host runs some instances: from where on their timeline, and at what pace. At 0 they are stopped.
struct Run<'a>(&'a [&'a Arc<Member>], f64, f64);

struct Process {
    registry: Registry,
    now_s: f64,
}

impl Process {
    fn new() -> Self {
        Self { registry: Registry::new(), now_s: 1.0 }
    }

    fn instance(&mut self) -> Arc<Member> {
        self.now_s += 1e-3;
        Arc::new(Member::new(Product::Source, self.now_s, || ()))
    }

    fn restored(&mut self, revision: u64, mark: f32) -> Arc<Member> {
        let member = self.instance();
        self.registry.restore(&member, (PROJECT, revision), listener(mark), self.now_s);
        member
    }

    fn switch_on(&mut self, member: &Arc<Member>, mark: f32) {
        self.registry.switch_on(member, listener(mark), self.now_s);
    }

    fn run(&mut self, seconds: f64, runs: &[Run]) {
        for round in 0..(seconds / ROUND_S) as usize {
            self.now_s += ROUND_S;
            for &Run(members, start_s, pace) in runs {
                for member in members {
                    member.pulse.beat(
                        ROUND_S * pace.max(1.0),
                        Some(start_s + pace * ROUND_S * round as f64),
                        pace > 0.0,
                    );
                    member.is_running(self.now_s);
                }
            }
            self.registry.tend(self.now_s);
        }
    }

    fn group(&self, member: &Member) -> Arc<Group> {
        self.registry.place_of(member).unwrap().group
    }

    fn hears(&self, member: &Member) -> f32 {
        self.group(member).values.latest()[0]
    }

    fn are_linked(&self, one: &Member, other: &Member) -> bool {
        Arc::ptr_eq(&self.group(one), &self.group(other))
    }
}

#[test]
fn the_whole_room_and_the_head_are_shared_and_nothing_of_a_source() {
    let own = ["bypass", "recentre", "record_take", "shared_listener"];
    for row in HOSTED {
        let is_of_listener = matches!(row.owner, Owner::Room | Owner::Listener) && !own.contains(&row.id);
        assert_eq!(SHARED_IDS.contains(&row.id), is_of_listener, "{}", row.id);
    }
}

#[test]
fn of_tracks_that_are_loaded_together_the_newest_has_its_way_in_any_order() {
    for order in [[1, 2, 3], [3, 1, 2], [2, 3, 1]] {
        let mut process = Process::new();
        let members = order.map(|revision| process.restored(revision, revision as f32));
        assert!(members.iter().all(|member| process.hears(member) == 3.0));
    }
}

#[test]
fn a_track_that_comes_back_with_an_old_listener_takes_the_present_one() {
    let mut process = Process::new();
    let staying = process.restored(5, 5.0);
    process.run(1.0, &[Run(&[&staying], 12.0, 0.0)]);
    let unfrozen = process.restored(2, 2.0);
    process.run(0.5, &[Run(&[&staying, &unfrozen], 12.0, 0.0)]);
    assert!(process.are_linked(&staying, &unfrozen) && process.hears(&unfrozen) == 5.0);
}

#[test]
fn two_projects_from_one_template_keep_their_own_listeners() {
    let mut process = Process::new();
    let first = process.restored(5, 5.0);
    process.run(1.0, &[Run(&[&first], 0.0, 0.0)]);
    let second = [(); 2].map(|()| process.restored(9, 9.0));
    let second = second.each_ref();
    process.run(5.0, &[Run(&[&first], 0.0, 0.0), Run(&second, 0.0, 0.0)]);
    process.run(3.0, &[Run(&[&first], 0.0, 0.0), Run(&second, 0.0, 1.0)]);
    // Having been seen apart, they stay so even if they are then played in step.
    process.run(3.0, &[Run(&[&first], 0.0, 1.0), Run(&second, 0.0, 1.0)]);
    assert!(
        process.hears(&first) == 5.0 && process.hears(second[0]) == 9.0 && process.are_linked(second[0], second[1])
    );
}

#[test]
fn a_copy_of_a_project_is_parted_from_it_once_their_timelines_differ() {
    let mut process = Process::new();
    let [first, copy, other_of_copy] = [(); 3].map(|()| process.restored(5, 5.0));
    process.run(2.5, &[Run(&[&first], 30.0, 0.0), Run(&[&copy, &other_of_copy], 0.0, 1.0)]);
    assert!(process.group(&first).id != process.group(&copy).id && process.are_linked(&copy, &other_of_copy));
}

#[test]
fn a_project_in_a_tab_behind_is_left_alone_by_its_copy_and_by_a_new_project() {
    let mut process = Process::new();
    let behind = process.restored(5, 5.0);
    process.run(1.0, &[Run(&[&behind], 8.0, 0.0)]);
    let copy = process.restored(5, 5.0);
    process.run(2.5, &[Run(&[&copy], 8.0, 0.0)]);
    assert!(!process.are_linked(&behind, &copy));
    for member in [&behind, &copy, &behind] {
        process.run(1.0, &[Run(&[member], 8.0, 0.0)]);
    }
    assert!(!process.are_linked(&behind, &copy));

    let [new, other_new] = [(); 2].map(|()| process.instance());
    process.run(3.0, &[Run(&[&new, &other_new], 0.0, 0.0)]);
    process.switch_on(&new, 1.0);
    process.switch_on(&other_new, 2.0);
    assert!(process.hears(&other_new) == 1.0 && process.hears(&behind) == 5.0);
}

#[test]
fn a_track_that_was_linked_while_the_others_slept_joins_them_when_they_play() {
    let mut process = Process::new();
    let asleep = process.restored(5, 5.0);
    process.run(1.0, &[Run(&[&asleep], 8.0, 0.0)]);
    let new = process.instance();
    process.run(3.0, &[Run(&[&new], 8.0, 0.0)]);
    process.switch_on(&new, 1.0);
    process.run(0.5, &[Run(&[&asleep, &new], 8.0, 1.0)]);
    assert!(process.are_linked(&asleep, &new) && process.hears(&new) == 5.0);
}

#[test]
fn a_new_track_finds_the_listener_on_its_own_timeline() {
    let mut process = Process::new();
    let [first, second, new] = [(); 3].map(|()| process.instance());
    process.run(0.5, &[Run(&[&first, &new], 20.0, 0.0), Run(&[&second], 45.0, 0.0)]);
    for (member, mark) in [(&first, 1.0), (&second, 2.0), (&new, 3.0)] {
        process.switch_on(member, mark);
    }
    assert_eq!([&first, &second, &new].map(|member| process.hears(member)), [1.0, 2.0, 1.0]);
}

#[test]
fn freezing_a_track_rendering_ahead_and_sleeping_part_nothing() {
    let mut process = Process::new();
    let [one, other] = [(); 2].map(|()| process.restored(5, 5.0));
    process.run(10.0, &[Run(&[&one], 0.0, 20.0), Run(&[&other], 50.0, 0.0)]);
    process.run(10.0, &[Run(&[&one], 0.8, 1.0), Run(&[&other], 0.0, 1.0)]);
    process.run(10.0, &[Run(&[&one], 0.0, 1.0)]);
    assert!(process.are_linked(&one, &other));
}

/// One instance's end of the log, with a first parameter that its host sets.
#[derive(Default)]
struct Track {
    reader: ValueReader,
    own: OwnValues,
    numbers: Numbers,
}

impl Track {
    const BLOCK_S: f64 = 0.01;

    fn block(&mut self, shared: &SharedValues, block: u32, value: Option<f32>) -> f32 {
        let seen = self.own.seen();
        self.numbers[0] = value.unwrap_or(self.numbers[0]);
        let start_s = f64::from(block) * Self::BLOCK_S;
        self.reader.read(shared, Some(start_s..start_s + Self::BLOCK_S));
        self.reader.share(shared, &self.own, [&seen, &self.numbers], Self::BLOCK_S);
        self.reader.heard()[0]
    }
}

#[test]
fn a_lane_is_heard_one_block_later_by_a_track_before_it_after_it_or_far_behind() {
    let shared = SharedValues::new(&Numbers::default());
    let [mut before, mut writer, mut after, mut behind] = [(); 4].map(|()| Track::default());
    after.block(&shared, 0, None);
    behind.block(&shared, 0, None);
    for block in 1..200 {
        let last = (block - 1) as f32;
        assert_eq!(before.block(&shared, block, None), last);
        assert_eq!(writer.block(&shared, block, Some(block as f32)), block as f32);
        assert_eq!(after.block(&shared, block, None), last);
        if block > 20 {
            assert_eq!(behind.block(&shared, block - 20, None), last - 20.0);
        }
    }
}

#[test]
fn a_change_in_the_last_block_of_a_short_loop_is_heard_and_a_sleeper_wakes_to_the_newest() {
    let shared = SharedValues::new(&Numbers::default());
    let [mut writer, mut reader, mut sleeper] = [(); 3].map(|()| Track::default());
    sleeper.block(&shared, 0, None);
    reader.block(&shared, 49, None);
    writer.block(&shared, 49, Some(3.0));
    assert_eq!(reader.block(&shared, 0, None), 3.0);

    for block in 1..10_000 {
        writer.block(&shared, block, Some(block as f32));
    }
    assert_eq!(sleeper.block(&shared, 10_000, None), 9999.0);
}

#[test]
fn neither_a_restored_value_given_back_rounded_nor_an_echo_of_the_editor_is_a_change() {
    let shared = SharedValues::new(&listener(40.0).numbers);
    let mut track = Track::default();
    track.own.rebase(&listener(10.0).numbers);
    assert_eq!(track.block(&shared, 0, Some(10.0001)), 40.0);

    track.own.hush(0);
    shared.set(0, 25.0);
    assert_eq!(track.block(&shared, 1, Some(24.0)), 25.0);
    assert!((2..40).all(|block| track.block(&shared, block, None) == 25.0));
    assert_eq!(track.block(&shared, 40, Some(24.0001)), 24.0001);
}
