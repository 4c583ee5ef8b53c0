//! What a member of the server may do in a channel.

use serde::Deserialize;
use serenity::{
    all::{ChannelId, ChannelType, GuildId, PermissionOverwrite, PermissionOverwriteType, Permissions, RoleId, UserId},
    http::Route,
};

use super::rest::Rest;
use crate::engine::ChatError;

/// A channel, a thread or a category.
#[derive(Deserialize)]
pub struct Place {
    #[serde(rename = "type")]
    pub kind: ChannelType,
    pub guild_id: Option<GuildId>,
    pub parent_id: Option<ChannelId>,
    #[serde(default)]
    permission_overwrites: Vec<PermissionOverwrite>,
}

pub struct Member {
    guild: GuildId,
    user: UserId,
    roles: Vec<RoleId>,
    /// What their roles allow across the server.
    base: Permissions,
}

#[derive(Deserialize)]
struct Membership {
    roles: Vec<RoleId>,
}

#[derive(Deserialize)]
struct Role {
    id: RoleId,
    permissions: Permissions,
}

impl Member {
    /// `None` for someone who is not in the server.
    pub async fn read(rest: &Rest, guild_id: GuildId, user_id: UserId) -> Result<Option<Self>, ChatError> {
        let Some(Membership { roles }) = rest.look_up(Route::GuildMember { guild_id, user_id }).await? else {
            return Ok(None);
        };
        let Some(all) = rest.look_up::<Vec<Role>>(Route::GuildRoles { guild_id }).await? else { return Ok(None) };
        let own = all.iter().filter(|role| role.id == guild_id.everyone_role() || roles.contains(&role.id));
        let base = own.fold(Permissions::empty(), |base, role| base | role.permissions);
        Ok(Some(Self { guild: guild_id, user: user_id, roles, base }))
    }

    /// Discord applies the overwrites of everyone, then of all the member's roles at once, then of the member.
    pub fn permissions_in(&self, place: &Place) -> Permissions {
        if self.base.administrator() {
            return Permissions::all();
        }
        let layer_of = |overwrite: &PermissionOverwrite| match overwrite.kind {
            PermissionOverwriteType::Role(id) if id == self.guild.everyone_role() => Some(0),
            PermissionOverwriteType::Role(id) if self.roles.contains(&id) => Some(1),
            PermissionOverwriteType::Member(id) if id == self.user => Some(2),
            _ => None,
        };
        (0..3).fold(self.base, |held, layer| {
            let overwrites = place.permission_overwrites.iter().filter(|it| layer_of(it) == Some(layer));
            let left = overwrites.clone().fold(held, |held, overwrite| held - overwrite.deny);
            overwrites.fold(left, |held, overwrite| held | overwrite.allow)
        })
    }
}

/// Whether this person is in the server and may view the channel. A channel that Discord will not describe is taken to be
/// open, since the bot has just posted there.
pub async fn can_view(rest: &Rest, guild: GuildId, user: UserId, channel_id: ChannelId) -> Result<bool, ChatError> {
    let Some(place) = rest.look_up::<Place>(Route::Channel { channel_id }).await? else { return Ok(true) };
    // A thread can be configured as a channel, and its members are not known.
    let is_thread =
        matches!(place.kind, ChannelType::PublicThread | ChannelType::PrivateThread | ChannelType::NewsThread);
    let member = Member::read(rest, guild, user).await?;
    Ok(!is_thread && member.is_some_and(|member| member.permissions_in(&place).view_channel()))
}
