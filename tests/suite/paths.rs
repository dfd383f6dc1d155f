//! Path files, however people save them.

use soundwake::{HeadPose, Path, PathDefaults, Position};

use crate::support::shell::Folder;

fn parse(csv: &str) -> Path {
    Path::parse(csv, &PathDefaults::default()).unwrap()
}

#[track_caller]
fn assert_near(actual: Position, expected: Position) {
    let off = Position::new(actual.x - expected.x, actual.y - expected.y, actual.z - expected.z);
    assert!(off.distance_m() < 1e-6, "{actual:?} for {expected:?}");
}

#[test]
fn a_path_moves_steadily_between_two_rows_and_rests_outside_them() {
    let path = parse("time,x,y,z\n1,5,60,0\n5,5,-60,0\n");
    for (time, y) in [(0.0, 60.0), (2.0, 30.0), (4.5, -45.0), (9.0, -60.0)] {
        assert_near(path.at(time).0, Position::new(5.0, y, 0.0));
    }
}

#[test]
fn angles_take_the_short_way_and_missing_columns_their_defaults() {
    let mut defaults = PathDefaults::default();
    (defaults.polar, defaults.head) = ([0.0, 20.0, 3.0], HeadPose::new(0.0, 7.0, 0.0));
    let (position, head) = Path::parse("time,azimuth,yaw\n0,170,350\n1,-170,30\n", &defaults).unwrap().at(0.25);
    assert_near(position, Position::polar(175.0, 20.0, 3.0));
    assert_eq!((head.yaw_deg.rem_euclid(360.0), head.pitch_deg), (0.0, 7.0));
}

#[test]
fn two_rows_with_one_time_are_a_jump() {
    let path = parse("time,distance\n0,1\n1,2\n1,900\n2,901\n");
    assert_near(path.at(0.999).0, Position::new(1.999, 0.0, 0.0));
    assert_near(path.at(1.0).0, Position::new(900.0, 0.0, 0.0));
    assert!(path.reach_m(2.0).unwrap() >= 901.0);
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let plain = "time,azimuth,distance\n0,10,1.5\n2,-30,2.5\n";
    let files: [Vec<u8>; _] = [
        plain.into(),
        "time,azimuth,distance,elevation\nms,deg,[cm],-\n0,10,150,\n# a comment!\n2000,-30,250,\n".into(),
        format!("\u{feff}{}", plain.replace('\n', "\r\n")).into(),
        plain.replace('\n', "\r").into(),
        utf16(&format!("\u{feff}{}", plain.replace(',', "\t")), u16::to_le_bytes),
        utf16(plain, u16::to_be_bytes),
        "sep=;\nTime;Azimuth;Distance\n0;10;1,5\n;;\n2;-30;2,5\n".into(),
        b"Flight over time, take 2\n\nTIME (ms),Azimuth [\xb0],distance_cm,comment\n0,10,150,\"caf\xe9, left\"\n2000,-30,250,\n".into(),
        "\"time\",\"azimuth\",\"distance\"\n\"0\",\"10\",\"1,5\"\n\"2\",\"\u{2212}30\",\"2,5\"".into(),
        "# time azimuth distance\n0.0e0  1.0e1  1.5e0\n2.0e0 -3.0e1  2.5e0\n".into(),
        ",time,azimuth,distance,azimuth_rate\n0,0,+10°,1.5 m,1\n1,2,-30°,2.5 m,1\n".into(),
    ];
    let folder = Folder::new();
    for bytes in files {
        folder.write("path.csv", &bytes);
        let path = Path::read(&folder.path("path.csv"), &PathDefaults::default());
        assert_near(path.unwrap_or_else(|error| panic!("{error}")).at(1.0).0, Position::polar(-10.0, 0.0, 2.0));
    }
}

#[test]
fn a_bad_file_is_refused_with_its_line_and_the_cure() {
    for (csv, words) in [
        ("0,1,2\n1,2,3\n", "no header found"),
        ("time,azimuth\n", "no rows"),
        ("time,azimuth\n0,1\n1,left\n", "line 3, column azimuth: \"left\" is not a number"),
        ("time,azimuth\n0,1\n#DIV/0!,2\n", "line 3, column time"),
        ("time,azimuth\n0,1\n1,NaN\n", "line 3, column azimuth"),
        ("time,azimuth,distance\n0,1,2\n1,2\n", "line 3, column distance: the value is missing"),
        ("time,azimuth\n0,5,10,5\n", "separate the columns with semicolons"),
        ("time,azimuth\n1,1\n0,2\n", "line 3: time runs back"),
        ("time,azimuth,x\n0,1,2\n", "keep one kind"),
        ("time,distance (furlongs)\n0,1\n", "unknown unit"),
        ("time,distance\n0,-2\n", "line 2: the distance is -2 m"),
        ("time,distance\n0,20001\n", "from 0 to 20000 m"),
        ("time,azimuth\n0,1e308\n1,2\n", "line 2, column azimuth: 1e308 is far too large"),
        ("time,pan\n0,1\n", "no column moves anything"),
    ] {
        let message = Path::parse(csv, &PathDefaults::default()).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
