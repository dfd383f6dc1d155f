//! Fetching heads, and the listening test.

use std::sync::atomic::Ordering::Relaxed;

use egui::vec2;
use egui_kittest::kittest::Queryable;

use super::Editor;
use crate::download::Origin;
use crate::dsp::energy;
use crate::editor::heads::Heads;
use crate::instance::prompter::Prompter;
use crate::instance::session::OwnHead;

impl Editor {
    fn shows(&self, text: &str) -> bool {
        self.harness.query_all_by_label_contains(text).next().is_some()
    }

    fn open_page(&mut self, button: &str, origin: Origin) {
        self.harness.state_mut().heads = Heads::new(origin);
        self.click("HRTF");
        self.click(button);
    }

    /// Runs the audio thread's part for two seconds, and returns each ear's energy.
    fn hear(&mut self, prompter: &mut Prompter) -> [f64; 2] {
        let [mut left, mut right] = [vec![0.0; 100_000], vec![0.0; 100_000]];
        prompter.play(&self.host.link.prompts, false, &mut [&mut left, &mut right]);
        self.harness.run_steps(2);
        [energy(&left), energy(&right)]
    }

    fn answer(&mut self, way: egui::Vec2) {
        let place = self.centre_of("Where you heard it") + 80.0 * way;
        self.harness.hover_at(place);
        self.press(place, true);
        self.press(place, false);
        self.harness.run_steps(2);
    }
}

#[test]
fn a_whole_test_is_taken_with_a_pause_and_its_head_becomes_the_default() {
    let home = tempfile::tempdir().unwrap();
    crate::home::write_whole(&home.path().join("HRTFs/broken.sofa"), "<html>").unwrap();
    let (mut editor, mut prompter) = (Editor::open_in(home), Prompter::new(48e3));
    editor.open_page("Find my head…", Origin::Folder("absent".into()));
    assert!(editor.shows("Fetch 6 heads (9.9 MB)") && editor.shows("CC BY 4.0"));
    editor.click("Start the test");
    editor.until(|editor| editor.shows("Play a sound"));
    assert!(editor.shows("broken.sofa") && editor.hear(&mut prompter) == [0.0; 2]);

    editor.click("Play a sound");
    editor.harness.run_steps(100);
    assert!(editor.shows("not running this track") && editor.hear(&mut prompter) == [0.0; 2]);
    editor.click("Play a sound");
    assert!(editor.hear(&mut prompter)[0] > 0.0);
    editor.click("The level is right");
    editor.answer(vec2(1.0, 0.0));
    assert!(editor.shows("Question 1 of 40") && !editor.shows("other side"), "an answer waits for its sound");

    for number in 1..=40 {
        assert!(editor.shows(&format!("Question {number} of 40")));
        let [left, right] = editor.hear(&mut prompter);
        if number == 20 {
            editor.click("Pause");
            assert!(!editor.host.link.prompts.is_open.load(Relaxed));
            editor.click("Find my head…");
        }
        editor.answer(vec2(if left > right { -1.0 } else { 1.0 }, 0.0));
    }
    editor.until(|editor| editor.shows("Listen to the choice"));
    assert!(editor.shows("No head was clearly better than ku100"));
    editor.click("Use the choice from now on");
    editor.until(|editor| !editor.params.session.standing().is_loading);
    assert!(editor.home.path().join("Default head.json").is_file());
    assert_eq!(OwnHead::read(editor.home.path()).unwrap(), OwnHead::of(&editor.params.session.standing().listening));
}

#[test]
fn a_head_that_cannot_be_fetched_says_why() {
    let mut editor = Editor::open();
    editor.open_page("More heads…", Origin::Folder(editor.home.path().into()));
    editor.click("12");
    editor.click("Fetch 1 head (1.7 MB)");
    editor.until(|editor| editor.shows("pp12_HRIRs_measured.sofa is missing"));
}

#[cfg(unix)]
#[test]
fn closing_the_plugin_ends_a_download_that_has_stalled() {
    use std::io::Read;

    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let mut editor = Editor::open();
    editor.open_page("More heads…", Origin::Server(format!("http://{}", server.local_addr().unwrap())));
    editor.click("Mark the short list");
    editor.click("Fetch 6 heads (9.9 MB)");
    server.set_nonblocking(true).unwrap();
    let mut connection = None;
    editor.until(|_| server.accept().map(|(stream, _)| connection = Some(stream)).is_ok());
    assert!(editor.shows("Cancel"));
    drop(editor);

    // Had the download gone on, it would have kept the connection or tried again.
    let mut connection = connection.unwrap();
    connection.set_nonblocking(true).unwrap();
    let end = connection.read_to_end(&mut Vec::new());
    assert!(!end.is_err_and(|cause| cause.kind() == std::io::ErrorKind::WouldBlock) && server.accept().is_err());
}
