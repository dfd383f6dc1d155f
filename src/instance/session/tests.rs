//! Choices, restores and activations that overtake a load.

use std::sync::mpsc;

use serde_json::json;

use super::*;
use crate::tracking::TrackedHead;

fn defaults() -> Values {
    Values::from_numbers(|id| crate::parameters::parameter(id).default)
}

fn activate(session: &Session, sample_rate_hz: f64) {
    session
        .activate(sample_rate_hz, Default::default(), TrackedHead::new(sample_rate_hz).feed().clone(), &defaults())
        .unwrap();
}

/// Chooses `sphere`, does `meanwhile` while that is loading, and returns what plays in the end.
fn overtaken(meanwhile: impl FnOnce(&Session)) -> (String, f64) {
    let session = Session::new(Product::Source);
    activate(&session, 48e3);
    let ((started, has_started), (go_on, may_go_on)) = (mpsc::channel(), mpsc::channel());
    session.change(move |listening| {
        listening.set = SetChoice::BuiltIn("sphere".into());
        started.send(()).unwrap();
        may_go_on.recv().unwrap();
        Ok(())
    });
    has_started.recv().unwrap();
    meanwhile(&session);
    go_on.send(()).unwrap();
    lock(&session.0.loader).take().unwrap().join().unwrap();
    let Standing { listening, loaded, is_loading, problem, .. } = session.standing();
    let loaded = loaded.unwrap();
    assert_eq!((listening.set.name(), is_loading, problem), (loaded.set_name.as_str(), false, None));
    (loaded.set_name, loaded.hrtf.sample_rate_hz())
}

#[test]
fn a_choice_survives_a_change_of_rate_in_mid_load() {
    assert_eq!(overtaken(|session| activate(session, 44_100.0)), ("sphere".into(), 44_100.0));
}

#[test]
fn a_later_choice_wins() {
    let choose_kemar = |listening: &mut Listening| {
        listening.set = SetChoice::BuiltIn("kemar".into());
        Ok(())
    };
    assert_eq!(overtaken(|session| session.change(choose_kemar)), ("kemar".into(), 48e3));
}

#[test]
fn a_restored_project_wins_even_if_it_is_the_one_that_was_playing() {
    for name in ["kemar", "ku100"] {
        let state = json!({"listening": {"set": {"built_in": name}}});
        assert_eq!(overtaken(|session| session.restore(Some(&state.to_string()), &defaults())), (name.into(), 48e3));
    }
}

#[test]
fn choices_made_at_once_on_two_tracks_of_one_listener_both_hold() {
    let state = json!({"shared": {"id": "5e55", "revision": 1, "parameters": {}}}).to_string();
    let values = Values { shared_listener: true, ..defaults() };
    let sessions = [(); 2].map(|()| Session::new(Product::Source));
    let (go_on, may_go_on) = mpsc::channel();
    for session in &sessions {
        session.restore(Some(&state), &values);
    }
    sessions[0].change(move |listening| {
        listening.set = SetChoice::BuiltIn("sphere".into());
        may_go_on.recv().unwrap();
        Ok(())
    });
    sessions[1].change(|listening| {
        listening.head_size = 1.1;
        Ok(())
    });
    let settle = |session: &Session| lock(&session.0.loader).take().map(|loader| loader.join().unwrap());
    settle(&sessions[1]);
    sessions[0].look_after(|| Some(values), false);
    go_on.send(()).unwrap();
    settle(&sessions[0]);
    for session in &sessions {
        session.look_after(|| Some(values), false);
        settle(session);
        let Standing { listening, loaded, .. } = session.standing();
        assert_eq!((listening.head_size, loaded.unwrap().set_name.as_str()), (1.1, "sphere"));
    }
    sessions.iter().for_each(Session::close);
}
