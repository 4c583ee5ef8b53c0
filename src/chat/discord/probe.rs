//! Works out what the bot could do in a channel, with no gateway session and without posting.

use serde::Deserialize;
use serenity::{
    all::{ChannelId, ChannelType, GuildId, Permissions, UserId},
    http::Route,
};

use super::{
    permissions::{Member, Place},
    rest::Rest,
    snowflake,
};
use crate::{
    access::Channel,
    chat::probe::{Finding, Findings, TRY_AGAIN, channel_check},
    config,
    engine::ChatError,
};

/// Checks the token, the bot's place in the server, and each channel.
pub async fn check(settings: &config::Discord, channels: &[&Channel], findings: &mut Findings<'_>) {
    let probe = match Probe::new(settings).await {
        Ok(probe) => probe,
        Err(problem) => {
            findings("Discord", Finding::failure(&problem, fix(&problem)));
            for channel in channels {
                findings(&channel_check(channel), Finding::skipped("it needs Discord"));
            }
            return;
        }
    };
    findings("Discord", Finding::ok("the token works, and the bot is in the server"));
    for channel in channels {
        let finding = match probe.channel(channel).await {
            Ok(()) => Finding::ok("the bot may post there"),
            Err(problem @ Problem::Forum) => Finding::warning(&problem, fix(&problem)),
            Err(problem) => Finding::failure(&problem, fix(&problem)),
        };
        findings(&channel_check(channel), finding);
    }
}

fn fix(problem: &Problem) -> &'static str {
    use Problem::*;
    match problem {
        Token => "Reset it on the Bot page of the Developer Portal, and put the new one in PIMENTO_DISCORD__TOKEN.",
        NotInServer => "Check discord.guild_id, and invite the bot with the bot and applications.commands scopes.",
        Hidden => "Compare the id with /channel, and give the bot View Channel there.",
        OtherServer | Category => "Use the id that /channel shows in a text channel of the bot's server.",
        Forum => "Name a text channel for notices, announcements and approvals.",
        Lacks(_) => "Allow that for the bot's role in the channel's permissions.",
        Unanswered(_) => TRY_AGAIN,
    }
}

#[derive(Debug, thiserror::Error)]
enum Problem {
    #[error("the bot token is not accepted")]
    Token,
    #[error("the bot is not in that server")]
    NotInServer,
    #[error("it does not exist, or the bot cannot see it")]
    Hidden,
    #[error("it is not in the server of discord.guild_id")]
    OtherServer,
    #[error("it is a category")]
    Category,
    #[error("it is a forum, where the bot can only answer inside a post")]
    Forum,
    #[error("the bot lacks {}", .0.get_permission_names().join(", "))]
    Lacks(Permissions),
    #[error(transparent)]
    Unanswered(#[from] ChatError),
}

struct Probe {
    rest: Rest,
    guild: GuildId,
    bot: Member,
}

#[derive(Deserialize)]
struct User {
    id: UserId,
}

impl Probe {
    async fn new(config: &config::Discord) -> Result<Self, Problem> {
        let guild_id = std::num::NonZeroU64::new(config.guild_id).ok_or(Problem::NotInServer)?.into();
        let rest = Rest::new(config).map_err(|_| Problem::Token)?;
        let User { id: user_id } = rest.look_up(Route::UserMe).await?.ok_or(Problem::Token)?;
        let bot = Member::read(&rest, guild_id, user_id).await?.ok_or(Problem::NotInServer)?;
        Ok(Self { rest, guild: guild_id, bot })
    }

    async fn channel(&self, channel: &Channel) -> Result<(), Problem> {
        let mut place = self.place(snowflake(&channel.id)).await?;
        let send = match place.kind {
            _ if place.guild_id != Some(self.guild) => return Err(Problem::OtherServer),
            ChannelType::Category => return Err(Problem::Category),
            ChannelType::Forum => return Err(Problem::Forum),
            ChannelType::PublicThread | ChannelType::PrivateThread | ChannelType::NewsThread => {
                place = self.place(place.parent_id).await?;
                Permissions::SEND_MESSAGES_IN_THREADS
            }
            _ => Permissions::SEND_MESSAGES,
        };
        let lacking = (Permissions::VIEW_CHANNEL | Permissions::EMBED_LINKS | send) - self.bot.permissions_in(&place);
        if lacking.is_empty() { Ok(()) } else { Err(Problem::Lacks(lacking)) }
    }

    async fn place(&self, id: Option<ChannelId>) -> Result<Place, Problem> {
        let channel_id = id.ok_or(Problem::Hidden)?;
        self.rest.look_up(Route::Channel { channel_id }).await?.ok_or(Problem::Hidden)
    }
}
