//! Puts the library's advice, which names the command's flags, into the editor's words.

const WORDINGS: [(&str, &str); 7] = [
    ("use it as the headphones (--headphones)", "choose it under Headphones, in the HRTF tab"),
    ("use it as the room (--room)", "choose it as a measured room, in the Room tab"),
    ("a head belongs under --hrtf", "a head is chosen at the top of the HRTF tab"),
    ("--headphones-device chooses", "the list of devices chooses"),
    ("add --path-angle-unit rad, or head", "head"),
    ("--path-time-unit says otherwise", "a heading such as `time (ms)` says otherwise"),
    ("; --path-origin says otherwise", ""),
];

pub(super) fn for_editor(message: &str) -> String {
    WORDINGS.iter().fold(message.to_owned(), |message, (of_command, of_editor)| message.replace(of_command, of_editor))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::instance::session::files;

    #[test]
    fn no_message_about_a_file_that_the_editor_opens_names_a_flag() {
        let source = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        let folders = ["audio", "geometry", "headphones", "hrtf", "propagation", "room", "sofa", "text", "tracking"];
        let names_flag = |text: &str| text.split("--").skip(1).any(|rest| rest.starts_with(char::is_lowercase));
        let mut count = 0;
        for file in folders.into_iter().flat_map(|folder| files::list(&source.join(folder))) {
            // A literal may go on in the next line.
            let code = std::fs::read_to_string(&file).unwrap().replace("\r\n", "\n").replace("\\\n", "");
            for line in code.lines().filter(|line| !line.trim_start().starts_with("//") && names_flag(line)) {
                let message = line.split_whitespace().collect::<Vec<_>>().join(" ");
                assert!(!names_flag(&for_editor(&message)), "{}: {message}", file.display());
                count += 1;
            }
        }
        assert!(count >= WORDINGS.len());
    }
}
