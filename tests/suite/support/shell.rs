//! Runs the `soundwake` command in a folder of its own.

use std::path::PathBuf;
use std::process::Command;

use super::Ears;

/// A command for a program that was built with the tests, and so may need their emulator.
pub fn program(path: PathBuf) -> Command {
    let Some(emulator) = std::env::var_os("SOUNDWAKE_EMULATOR") else { return Command::new(path) };
    let mut command = Command::new(emulator);
    command.arg(path);
    command
}

pub struct Folder(tempfile::TempDir);

pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(mut command: Command) -> Self {
        let output = command.output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { code: output.status.code(), stdout, stderr }
    }

    /// Asserts the exit code, and that standard error holds each of `words`.
    #[track_caller]
    pub fn ends(self, code: i32, words: &[&str]) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        words.iter().for_each(|word| assert!(self.stderr.contains(word), "no \"{word}\" in: {}", self.stderr));
        self
    }
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn write_wav(&self, name: &str, rate: f64, channels: &[&[f32]]) {
        let spec = hound::WavSpec {
            channels: channels.len() as u16,
            sample_rate: rate as u32,
            bits_per_sample: 32,
            sample_format: hound::SampleFormat::Float,
        };
        let mut writer = hound::WavWriter::create(self.path(name), spec).unwrap();
        for frame in 0..channels[0].len() {
            channels.iter().for_each(|channel| writer.write_sample(channel[frame]).unwrap());
        }
    }

    pub fn read_wav(&self, name: &str) -> (f64, Ears) {
        let (rate, channels) = read_wav(&self.path(name));
        (rate, channels.try_into().expect("a stereo file"))
    }

    /// `line` is split at spaces; double quotes keep a name whole.
    pub fn command(&self, line: &str) -> Command {
        let parts = line.split('"').enumerate();
        let words =
            parts.flat_map(|(index, part)| if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() });
        let mut command = program(std::path::absolute(env!("CARGO_BIN_EXE_soundwake")).unwrap());
        command.args(words).current_dir(self.0.path());
        command
    }

    pub fn run(&self, line: &str) -> Run {
        Run::of(self.command(line))
    }

    /// Runs it from a shell that has first run `limits`.
    #[cfg(target_os = "linux")]
    pub fn run_after(&self, limits: &str, line: &str) -> Run {
        let (command, mut shell) = (self.command(line), Command::new("sh"));
        shell.arg("-c").arg(format!("{limits}; exec \"$0\" \"$@\"")).arg(command.get_program());
        shell.args(command.get_args()).current_dir(self.0.path());
        Run::of(shell)
    }

    /// Runs `render` with `arguments`, and returns what it wrote.
    #[track_caller]
    pub fn render(&self, arguments: &str) -> Ears {
        self.run(&format!("render {arguments} -o out.wav")).ends(0, &[]);
        self.read_wav("out.wav").1
    }

    /// The same for files that lie in another folder.
    #[track_caller]
    pub fn render_in(&self, inputs: &std::path::Path, arguments: &str) -> Ears {
        let mut command = self.command(&format!("render {arguments} -o"));
        command.arg(self.path("out.wav")).current_dir(inputs);
        Run::of(command).ends(0, &[]);
        self.read_wav("out.wav").1
    }
}

pub fn read_wav(path: &std::path::Path) -> (f64, Vec<Vec<f32>>) {
    let mut reader = hound::WavReader::open(path).unwrap();
    let spec = reader.spec();
    let samples: Vec<f32> = match spec.sample_format {
        hound::SampleFormat::Float => reader.samples().map(Result::unwrap).collect(),
        hound::SampleFormat::Int => {
            let full_scale = 2f32.powi(i32::from(spec.bits_per_sample) - 1);
            reader.samples::<i32>().map(|sample| sample.unwrap() as f32 / full_scale).collect()
        }
    };
    let channel = |index| samples.iter().skip(index).step_by(spec.channels.into()).copied().collect();
    (spec.sample_rate.into(), (0..spec.channels.into()).map(channel).collect())
}
