//! The app package: a manifest made from the command table, and two icons.

use std::io::{Cursor, Write};

use serde_json::{Value, json};
use url::Url;
use zip::{ZipWriter, result::ZipResult, write::SimpleFileOptions};

use crate::{
    access::ObjectId,
    command::{HELP, Spec},
    message::welcome,
};

/// The first with slash commands and targeted messages.
const SCHEMA: &str = "1.29";
const IN_A_MENU: usize = 12;
/// Teams itself says who is speaking, so only people with a second account need these.
const UNNEEDED: [&str; 2] = ["link", "unlink"];

/// `website` is where Teams sends someone who asks who runs the app.
pub fn package(app_id: ObjectId, website: &Url, commands: &[&Spec]) -> ZipResult<Vec<u8>> {
    let manifest = format!("{:#}\n", manifest(app_id, website, commands));
    let files: [(&str, &[u8]); 3] = [
        ("manifest.json", manifest.as_bytes()),
        ("color.png", include_bytes!("color.png")),
        ("outline.png", include_bytes!("outline.png")),
    ];
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        zip.start_file(name, SimpleFileOptions::default())?;
        zip.write_all(content)?;
    }
    Ok(zip.finish()?.into_inner())
}

fn manifest(app_id: ObjectId, website: &Url, commands: &[&Spec]) -> Value {
    let commands = menu(commands.iter().copied());
    json!({
        "$schema": format!("https://developer.microsoft.com/json-schemas/teams/v{SCHEMA}/MicrosoftTeams.schema.json"),
        "manifestVersion": SCHEMA,
        "version": env!("CARGO_PKG_VERSION"),
        "id": app_id,
        "name": { "short": "pimento" },
        "description": { "short": welcome::ABOUT, "full": welcome::ABOUT_IN_FULL },
        "developer": { "name": "pimento", "websiteUrl": website, "privacyUrl": website, "termsOfUseUrl": website },
        "icons": { "color": "color.png", "outline": "outline.png" },
        "accentColor": "#FFF7EC",
        "supportsChannelFeatures": "tier1",
        "bots": [{
            "botId": app_id,
            "scopes": ["personal", "team", "groupChat"],
            "supportsTargetedMessages": true,
            "commandLists": [
                { "scopes": ["personal"], "commands": commands },
                { "scopes": ["team", "groupChat"], "triggers": ["mention", "slash"], "commands": commands },
            ],
        }],
    })
}

/// The top of the table, and `help`, which lists the rest. Any command can be typed.
fn menu<'a>(table: impl IntoIterator<Item = &'a Spec>) -> Vec<Value> {
    let listed = table.into_iter().filter(|spec| **spec != HELP && !UNNEEDED.contains(&spec.name));
    let entry = |spec: &Spec| json!({ "title": spec.name, "description": spec.summary });
    listed.take(IN_A_MENU - 1).chain([&HELP]).map(entry).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::command::ACTIVATE;

    #[test]
    fn a_long_table_is_cut_to_the_menu_and_keeps_help() {
        let table: Vec<Spec> =
            [ACTIVATE, HELP].into_iter().chain((0..30).map(|_| Spec { name: "admin assign", ..ACTIVATE })).collect();
        let menu = menu(&table);
        assert_eq!(menu.len(), 12);
        assert_eq!([0, 1, 11].map(|at| &menu[at]["title"]), ["activate", "admin assign", "help"]);
    }
}
