//! Checks where an interaction came from, and translates it for the engine.

use serenity::all::{
    ActionRowComponent, AuthorizingIntegrationOwner::GuildInstall, AuthorizingIntegrationOwners, ChannelId,
    ChannelType, CommandData, CommandDataOption, CommandDataOptionValue as Value, GuildId, Interaction,
    InteractionContext, ModalInteraction, PartialChannel, User, UserId,
};

use crate::{
    access::{Channel, ChatUser, DeliveryId, Origin, Platform, Recipient},
    chat::saved_buttons::Press,
    command::{Draft, Input, OptionSpec, Spec},
};

pub struct Admitted {
    pub user: UserId,
    pub origin: Origin,
    pub wants: Wants,
}

pub enum Wants {
    Action(Input),
    /// The command so far, and the option being typed. `None` if the command table does not have them.
    Suggestions(Option<(Draft, &'static OptionSpec)>),
    Press(Press),
}

/// `None` for anything but a person using the bot as installed in `guild`.
pub fn admit(interaction: &Interaction, guild: GuildId) -> Option<Admitted> {
    let installed_here = |owners: &AuthorizingIntegrationOwners| {
        owners.0.iter().any(|owner| matches!(owner, GuildInstall(Some(id)) if *id == guild))
    };
    let (is_ours, user, channel, wants) = match interaction {
        Interaction::Command(it) | Interaction::Autocomplete(it) => (
            it.guild_id == Some(guild) && installed_here(&it.authorizing_integration_owners),
            &it.user,
            channel(it.channel_id, it.channel.as_ref()),
            if matches!(interaction, Interaction::Command(_)) { command(&it.data) } else { suggestions(&it.data) },
        ),
        Interaction::Component(it) => {
            let owners = &it.authorizing_integration_owners;
            let is_ours = match it.guild_id {
                Some(id) => id == guild && installed_here(owners),
                // In the bot's own DMs, Discord gives a server's install the id 0.
                None => {
                    it.context == Some(InteractionContext::BotDm)
                        && (installed_here(owners) || owners.0.iter().any(|owner| matches!(owner, GuildInstall(None))))
                }
            };
            let press = Press { id: it.data.custom_id.clone(), answers: None };
            (is_ours, &it.user, channel(it.channel_id, it.channel.as_ref()), Wants::Press(press))
        }
        // serenity drops a modal's install. One opens only after a click that passed the test above.
        Interaction::Modal(it) => {
            let in_dm = it.message.is_some() && it.channel.as_ref().is_none_or(|c| c.kind == ChannelType::Private);
            let is_ours = it.guild_id.map_or(in_dm, |id| id == guild);
            (is_ours, &it.user, channel(it.channel_id, it.channel.as_ref()), answer(it))
        }
        _ => return None,
    };
    // serenity fills in a default user when the payload names nobody.
    let is_person = !user.bot && !user.system && user.id != User::default().id;
    (is_ours && is_person).then(|| {
        // The account's name is unique, where anyone can take another's nickname.
        let speaker = ChatUser { platform: Platform::Discord, id: user.id.to_string(), name: user.name.clone() };
        let from = Recipient { user: speaker, channel, delivery: DeliveryId(interaction.id().to_string()) };
        Admitted { user: user.id, origin: Origin { from, zone: None }, wants }
    })
}

fn channel(id: ChannelId, details: Option<&PartialChannel>) -> Channel {
    use ChannelType::{NewsThread, PrivateThread, PublicThread};
    // The parent of any other channel is its category.
    let thread = details.filter(|channel| matches!(channel.kind, PublicThread | PrivateThread | NewsThread));
    match thread.and_then(|thread| thread.parent_id) {
        Some(parent) => Channel { thread: Some(id.to_string()), ..Channel::new(Platform::Discord, parent.to_string()) },
        None => Channel {
            direct: details.is_some_and(|channel| channel.kind == ChannelType::Private),
            ..Channel::new(Platform::Discord, id.to_string())
        },
    }
}

/// The name as the command table writes it, and the options given.
fn unnest(data: &CommandData) -> (String, &[CommandDataOption]) {
    match data.options.as_slice() {
        [CommandDataOption { name, value: Value::SubCommand(options), .. }] => {
            (format!("{} {name}", data.name), options)
        }
        options => (data.name.clone(), options),
    }
}

fn command(data: &CommandData) -> Wants {
    let (name, options) = unnest(data);
    let text = |value: &Value| match value {
        Value::String(text) => text.clone(),
        Value::Boolean(flag) => flag.to_string(),
        Value::Integer(number) => number.to_string(),
        Value::Number(number) => number.to_string(),
        // Never registered. The parser names what is wrong with it.
        other => format!("{other:?}"),
    };
    let options = options.iter().map(|option| (option.name.clone(), text(&option.value))).collect();
    Wants::Action(Input::Options { name, options })
}

fn suggestions(data: &CommandData) -> Wants {
    let (name, options) = unnest(data);
    let focused = options.iter().find(|option| matches!(option.value, Value::Autocomplete { .. }));
    let add = |draft: Draft, option: &CommandDataOption| match &option.value {
        Value::Autocomplete { value, .. } | Value::String(value) => draft.with(&option.name, value),
        _ => draft,
    };
    Wants::Suggestions(
        Spec::named(&name)
            .and_then(|spec| Some((options.iter().fold(Draft::new(spec), add), spec.option(&focused?.name)?))),
    )
}

fn answer(modal: &ModalInteraction) -> Wants {
    let answers = modal.data.components.iter().flat_map(|row| &row.components).filter_map(|part| match part {
        ActionRowComponent::InputText(input) => {
            Some((input.custom_id.clone(), input.value.clone().unwrap_or_default()))
        }
        _ => None,
    });
    Wants::Press(Press { id: modal.data.custom_id.clone(), answers: Some(answers.collect()) })
}
