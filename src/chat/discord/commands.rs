//! The command table in the form that Discord registers.

use serenity::all::{CommandOptionType, CommandType, CreateCommand, CreateCommandOption};

use super::markup::shorten;
use crate::command::Spec;

const DESCRIPTION: usize = 100;

pub fn registration<'a>(table: impl IntoIterator<Item = &'a Spec>) -> Vec<CreateCommand> {
    let mut commands = Vec::new();
    let mut groups: Vec<(&str, Vec<(&str, &Spec)>)> = Vec::new();
    for spec in table {
        let Some((group, name)) = spec.name.split_once(' ') else {
            commands.push(command(spec.name, spec.summary, options(spec)));
            continue;
        };
        match groups.iter_mut().find(|(known, _)| *known == group) {
            Some((_, members)) => members.push((name, spec)),
            None => groups.push((group, vec![(name, spec)])),
        }
    }
    for (group, members) in groups {
        let names: Vec<&str> = members.iter().map(|(name, _)| *name).collect();
        let subcommands = members.iter().map(|(name, spec)| {
            CreateCommandOption::new(CommandOptionType::SubCommand, *name, shorten(spec.summary, DESCRIPTION))
                .set_sub_options(options(spec))
        });
        commands.push(command(group, &names.join(", "), subcommands.collect()));
    }
    commands
}

fn command(name: &str, summary: &str, options: Vec<CreateCommandOption>) -> CreateCommand {
    CreateCommand::new(name)
        .kind(CommandType::ChatInput)
        .description(shorten(summary, DESCRIPTION))
        .set_options(options)
}

/// All are strings, so that their values meet the same parsers as typed text.
fn options(spec: &Spec) -> Vec<CreateCommandOption> {
    let options = spec.options.iter().map(|option| {
        CreateCommandOption::new(CommandOptionType::String, option.name, shorten(option.summary, DESCRIPTION))
            .required(option.required)
            .set_autocomplete(option.is_suggested())
    });
    options.collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::command::ACTIVATE;

    #[test]
    fn names_of_two_words_become_subcommands_of_one_command() {
        let table = [Spec { name: "admin assign", ..ACTIVATE }, ACTIVATE, Spec { name: "admin remove", ..ACTIVATE }];
        let commands = serde_json::to_value(registration(&table)).unwrap();
        assert_eq!(commands.as_array().unwrap().len(), 2);
        assert_eq!(commands[1]["name"], "admin");
        let remove = &commands[1]["options"][1];
        assert_eq!((&remove["name"], &remove["type"]), (&"remove".into(), &1.into()));
        assert_eq!(remove["options"], commands[0]["options"]);
    }
}
