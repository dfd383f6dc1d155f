//! `soundwake heads`.

use std::path::Path;

use super::failure::Outcome;
use super::report;
use crate::download::{self, Origin};
use crate::home::home;
use crate::hrtf::CatalogueHead;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Show the heads, their sizes, and which of them you have; needs no network
    List {
        /// Print the list as JSON
        #[arg(long)]
        json: bool,
    },
    /// Fetch heads into your Soundwake folder, from their publisher or from where SOUNDWAKE_CATALOGUE says
    Get {
        /// From hutubs-1 to hutubs-96
        #[arg(value_name = "NAME", value_parser = head_named, required_unless_present = "shortlist")]
        heads: Vec<CatalogueHead>,
        /// Fetch the few typical heads that the editor's listening test chooses from
        #[arg(long)]
        shortlist: bool,
    },
}

fn head_named(name: &str) -> Result<CatalogueHead, &'static str> {
    CatalogueHead::named(name).ok_or("the heads are hutubs-1 to hutubs-96")
}

fn credit() -> String {
    format!("{}. Licence: {}.", CatalogueHead::CREDIT, CatalogueHead::LICENCE)
}

pub(super) fn run(command: Command) -> Outcome {
    match command {
        Command::List { json: false } => list(&home()),
        Command::List { json: true } => list_as_json(&home()),
        Command::Get { mut heads, shortlist } => {
            heads.extend(CatalogueHead::short_list().filter(|_| shortlist));
            heads.sort();
            heads.dedup();
            get(heads, &home())?;
        }
    }
    Ok(())
}

fn list(home: &Path) {
    for head in CatalogueHead::all() {
        let standing = if head.is_in(home) { "fetched" } else { "" };
        let size_mb = download::megabytes(&[head]);
        let line = format!("{:10} {size_mb:.1} MB  {standing:7}  {}", head.name(), head.remark().unwrap_or_default());
        report::result(line.trim_end());
    }
    report::result(credit());
}

fn list_as_json(home: &Path) {
    let entry = |head: CatalogueHead| {
        serde_json::json!({
            "name": head.name(),
            "bytes": head.bytes,
            "sha256": head.sha256,
            "shortlist": head.is_on_short_list(),
            "file": head.is_in(home).then(|| head.place_in(home).to_string_lossy().into_owned()),
        })
    };
    let heads: Vec<_> = CatalogueHead::all().map(entry).collect();
    report::result(
        serde_json::json!({ "credit": CatalogueHead::CREDIT, "licence": CatalogueHead::LICENCE, "heads": heads }),
    );
}

fn get(heads: Vec<CatalogueHead>, home: &Path) -> crate::Result<()> {
    let (kept, wanted): (Vec<_>, Vec<_>) = heads.into_iter().partition(|&head| download::is_kept(head, home));
    report::note(credit());
    kept.iter().for_each(|head| report::result(format_args!("{} is here already.", head.name())));
    let origin = Origin::chosen();
    if !wanted.is_empty() {
        report::note(format_args!("Fetching {:.1} MB from {origin}.", download::megabytes(&wanted)));
    }
    for head in wanted {
        let bar = report::progress(&head.name(), Some(head.bytes));
        origin.fetch(head, home, &mut |bytes| {
            bar.set_position(bytes);
            true
        })?;
        drop(bar);
        let place = head.place_in(home);
        report::result(format_args!("Wrote {}; play it with --hrtf {}.", place.display(), head.name()));
    }
    Ok(())
}
