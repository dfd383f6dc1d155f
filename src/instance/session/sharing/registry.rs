//! Which instances share which listener.
//!
//! The id that a project saves brings its instances together. A copy of a project has the same id, and a new
//! track has none, so the timelines decide the rest: those that run apart are parted, and those that may belong
//! together are united once they run in step.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::group::{Group, GroupId, Snapshot};
use super::life::{Life, RUNNING_S, Relation};
use super::member::Member;
use super::presence;

/// How long a relation has to last before it is acted on. An instance counts as running a little after it has stopped.
const IN_STEP_S: f64 = RUNNING_S + 0.1;
const APART_S: f64 = 2.0;

static REGISTRY: Mutex<Registry> = Mutex::new(Registry::new());

/// No instance's own lock may be taken while this is held.
pub(crate) fn registry() -> MutexGuard<'static, Registry> {
    REGISTRY.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A relation, and since when it has held.
#[derive(Clone, Copy, Default)]
struct Evidence(Option<(Relation, f64)>);

impl Evidence {
    /// Returns the relation once it has lasted long enough.
    fn add(&mut self, relation: Relation, now_s: f64) -> Relation {
        self.0.take_if(|(known, _)| *known != relation);
        let (_, since_s) = *self.0.get_or_insert((relation, now_s));
        let least_s = if relation == Relation::InStep { IN_STEP_S } else { APART_S };
        if now_s - since_s >= least_s { relation } else { Relation::Unknown }
    }
}

/// A group and its members, of which it has at least one.
struct Party {
    group: Arc<Group>,
    members: Vec<Arc<Member>>,
    /// The groups that it was not put into, because they might have been another project's.
    passed_over: Vec<GroupId>,
    /// Whether it is one instance whose state was not understood, and must neither spread nor be replaced.
    is_sealed: bool,
    /// Of its members among themselves, and toward an older party that it may belong to.
    within: Evidence,
    toward_kin: Evidence,
    _presence: Option<tempfile::NamedTempFile>,
}

impl Party {
    fn new(group: Group, members: Vec<Arc<Member>>) -> Self {
        Self {
            _presence: presence::announce(group.id),
            group: Arc::new(group),
            members,
            passed_over: Vec::new(),
            is_sealed: false,
            within: Evidence::default(),
            toward_kin: Evidence::default(),
        }
    }

    fn has(&self, member: &Member) -> bool {
        self.members.iter().any(|own| own.number == member.number)
    }

    fn lives(&self, now_s: f64) -> impl Iterator<Item = Life> {
        self.members.iter().map(move |member| member.life(now_s))
    }

    /// That of its oldest member that is running.
    fn timeline(&self, now_s: f64) -> Option<Life> {
        self.lives(now_s).find(|life| life.is_running(now_s))
    }

    fn relation(&self, life: &Life, now_s: f64) -> Relation {
        self.timeline(now_s).map_or(Relation::Unknown, |own| own.relation(life, now_s))
    }

    fn may_belong_to(&self, older: &Self) -> bool {
        let id = older.group.id;
        !self.is_sealed && !older.is_sealed && (self.group.id == id || self.passed_over.contains(&id))
    }

    /// Takes some members out, with a copy of the listener.
    fn split_off(&mut self, id: GroupId, mut leaves: impl FnMut(&Member) -> bool) -> Self {
        let members = self.members.extract_if(.., |member| leaves(member)).collect();
        Self::new(Group::new(id, Some(self.group.revision()), self.group.snapshot()), members)
    }

    /// Returns those of its members that have turned out to be, or may be, in another project.
    fn strangers(&mut self, now_s: f64) -> Option<Self> {
        let timeline = self.timeline(now_s)?;
        let is_apart = |life: Life| life.relation(&timeline, now_s) == Relation::Apart;
        let relation = if self.lives(now_s).any(is_apart) { Relation::Apart } else { Relation::Unknown };
        if self.within.add(relation, now_s) == Relation::Apart {
            self.within = Evidence::default();
            return Some(self.split_off(GroupId::random(), |member| is_apart(member.life(now_s))));
        }
        // A track that its host lets sleep looks the same as a project in a tab behind, so these keep their id.
        let outlived = self.lives(now_s).filter(|life| timeline.has_outlived(life));
        let stopped_s = outlived.filter_map(|life| life.last_run_s()).reduce(f64::max)?;
        let is_newcomer = |life: Life| life.born_s >= stopped_s;
        let has_clean_cut = self.lives(now_s).all(|life| is_newcomer(life) || timeline.has_outlived(&life));
        has_clean_cut.then(|| self.split_off(self.group.id, |member| is_newcomer(member.life(now_s))))
    }
}

/// Where a member stands.
pub(crate) struct Place {
    pub group: Arc<Group>,
    /// Whether a Monitor after it equalises the headphones.
    pub is_equalised_elsewhere: bool,
}

/// Who shares a member's listener, and what other listeners there are.
#[derive(Clone, Default)]
pub(crate) struct Company {
    /// With the member itself.
    pub members: Vec<Arc<Member>>,
    pub neighbours: Vec<Neighbour>,
}

#[derive(Clone)]
pub(crate) struct Neighbour {
    pub group: Arc<Group>,
    pub members: Vec<Arc<Member>>,
    pub is_in_step: bool,
}

/// All times are on the housekeeper's clock.
pub(crate) struct Registry {
    /// The oldest first.
    parties: Vec<Party>,
}

impl Registry {
    pub(super) const fn new() -> Self {
        Self { parties: Vec::new() }
    }

    fn party_of(&self, member: &Member) -> Option<&Party> {
        self.parties.iter().find(|party| party.has(member))
    }

    pub fn place_of(&self, member: &Member) -> Option<Place> {
        let party = self.party_of(member)?;
        let is_last = |member: &Member| member.is_last_in_chain.load(Relaxed);
        let is_equalised_elsewhere = !is_last(member) && party.members.iter().any(|other| is_last(other));
        Some(Place { group: party.group.clone(), is_equalised_elsewhere })
    }

    pub fn company_of(&self, member: &Member, now_s: f64) -> Company {
        let Some(own) = self.party_of(member) else { return Company::default() };
        let life = member.life(now_s);
        let others = self.parties.iter().filter(|party| !party.is_sealed && !party.has(member));
        let neighbour = |party: &Party| Neighbour {
            group: party.group.clone(),
            members: party.members.clone(),
            is_in_step: party.relation(&life, now_s) == Relation::InStep,
        };
        Company { members: own.members.clone(), neighbours: others.map(neighbour).collect() }
    }

    pub fn leave(&mut self, member: &Member) {
        self.parties.iter_mut().for_each(|party| party.members.retain(|own| own.number != member.number));
        self.parties.retain(|party| !party.members.is_empty());
    }

    /// Gives a member the listener that it finds in its project. If it finds none, it brings its own.
    pub fn switch_on(&mut self, member: &Arc<Member>, own: Snapshot, now_s: f64) {
        let life = member.life(now_s);
        let may_be_ours = |party: &&mut Party| {
            let is_behind = party.lives(now_s).all(|other| life.has_outlived(&other));
            !party.is_sealed && !is_behind && party.relation(&life, now_s) != Relation::Apart
        };
        let likelihood = |party: &&mut Party| {
            let newest_s =
                party.lives(now_s).map(|other| other.last_run_s().unwrap_or(other.born_s)).fold(0.0, f64::max);
            let is_in_step = party.relation(&life, now_s) == Relation::InStep;
            (is_in_step, (newest_s / RUNNING_S) as u64, party.members.len())
        };
        if let Some(party) = self.parties.iter_mut().filter(may_be_ours).max_by_key(likelihood) {
            return party.members.push(member.clone());
        }
        let passed_over = self.parties.iter().map(|party| party.group.id).collect();
        let founded = Party::new(Group::new(GroupId::random(), None, own), vec![member.clone()]);
        self.parties.push(Party { passed_over, ..founded });
    }

    /// Takes a member whose host has given it a listener that was saved with an id and a revision.
    pub fn restore(&mut self, member: &Arc<Member>, (id, revision): (GroupId, u64), saved: Snapshot, now_s: f64) {
        let has_run = |member: &Member| member.life(now_s).last_run_s().is_some();
        let is_ours = |party: &Party| party.group.id == id && !party.is_sealed;
        if let Some(party) = self.party_of(member).filter(|party| is_ours(party) && has_run(member)) {
            // The host has undone something, or recalled a snapshot. That is a change like any other.
            let is_same = party.group.snapshot() == saved;
            return party.group.assume(saved, is_same.then(|| party.group.revision()));
        }
        self.leave(member);
        // A duplicate has the very revision. Tracks that are being loaded together may differ, if one was frozen.
        let fit = |party: &&mut Party| {
            let has_any_run = party.members.iter().filter(|member| has_run(member)).count() > 0;
            is_ours(party) && (party.group.revision() == revision || !has_any_run)
        };
        match self.parties.iter_mut().rfind(fit) {
            Some(party) => {
                if revision >= party.group.revision() {
                    party.group.assume(saved, Some(revision));
                }
                party.members.push(member.clone());
            }
            None => self.parties.push(Party::new(Group::new(id, Some(revision), saved), vec![member.clone()])),
        }
        member.start_afresh(now_s);
    }

    /// Gives a member a listener that no other will share, and that stays as it is.
    pub fn seal(&mut self, member: &Arc<Member>, (id, revision): (GroupId, u64), saved: Snapshot) {
        self.leave(member);
        let party = Party::new(Group::new(id, Some(revision), saved), vec![member.clone()]);
        self.parties.push(Party { is_sealed: true, ..party });
    }

    /// Moves a member, and all who share its listener, to another group.
    pub fn join(&mut self, member: &Member, group: &Arc<Group>) {
        let from = self.parties.iter().position(|party| party.has(member));
        let to = self.parties.iter().position(|party| Arc::ptr_eq(&party.group, group));
        if let Some((from, to)) = from.zip(to).filter(|(from, to)| from != to) {
            self.unite(from, to);
        }
    }

    /// Gives a member a copy of its listener, which it shares with no other until that joins it.
    pub fn stand_apart(&mut self, member: &Member) {
        if let Some(party) = self.parties.iter_mut().find(|party| party.has(member) && party.members.len() > 1) {
            let apart = party.split_off(GroupId::random(), |other| other.number == member.number);
            self.parties.push(apart);
        }
    }

    fn unite(&mut self, from: usize, to: usize) {
        let members = std::mem::take(&mut self.parties[from].members);
        self.parties[to].members.extend(members);
        self.parties.remove(from);
    }

    /// The chores that come round many times a second.
    pub fn tend(&mut self, now_s: f64) {
        for party in &self.parties {
            party.group.tend(now_s);
            party.group.is_watched.store(party.members.iter().any(|member| member.is_watched.load(Relaxed)), Relaxed);
            party.lives(now_s).for_each(drop);
        }
        let parted: Vec<_> = self.parties.iter_mut().filter_map(|party| party.strangers(now_s)).collect();
        self.parties.extend(parted);
        (0..self.parties.len()).rev().for_each(|index| self.look_for_kin(index, now_s));
        self.parties.retain(|party| !party.members.is_empty());
    }

    /// Unites a party with an older one that it may belong to, or parts them for good.
    fn look_for_kin(&mut self, index: usize, now_s: f64) {
        let (older, [party, ..]) = self.parties.split_at_mut(index) else { return };
        let known = party.timeline(now_s).and_then(|life| {
            let kin = older.iter().enumerate().filter(|(_, other)| party.may_belong_to(other));
            let relations = kin.map(|(to, other)| (to, other.relation(&life, now_s)));
            relations.filter(|kin| kin.1 != Relation::Unknown).min_by_key(|kin| kin.1 != Relation::InStep)
        });
        let (to, relation) = known.unwrap_or((0, Relation::Unknown));
        match party.toward_kin.add(relation, now_s) {
            Relation::InStep => {
                let (own, other) = (&party.group, &older[to].group);
                if own.id == other.id && own.revision() > other.revision() {
                    other.assume(own.snapshot(), Some(own.revision()));
                }
                self.unite(index, to);
            }
            Relation::Apart if party.group.id == older[to].group.id => {
                *party = party.split_off(GroupId::random(), |_| true);
            }
            Relation::Apart => party.passed_over.retain(|&id| id != older[to].group.id),
            Relation::Unknown => {}
        }
    }
}
