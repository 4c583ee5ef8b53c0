//! The manifest from which Slack creates the app.

use serde_json::{Value, json};

/// What the bot token must be allowed, and no more.
pub const BOT_SCOPES: [&str; 7] =
    ["app_mentions:read", "channels:read", "chat:write", "commands", "groups:read", "im:history", "users:read"];

/// Slack's limit on an app's name, in characters.
pub const LONGEST_NAME: usize = 35;

/// The manifest of an app called `name`. `command` has its slash.
pub fn manifest(name: &str, command: &str) -> Value {
    json!({
        "display_information": { "name": name, "description": "Time-limited Microsoft Entra and Azure roles" },
        "features": {
            // Nobody can type in the bot's DM unless the Messages tab is writable.
            "app_home": {
                "home_tab_enabled": true,
                "messages_tab_enabled": true,
                "messages_tab_read_only_enabled": false,
            },
            "bot_user": { "display_name": name, "always_online": false },
            "slash_commands": [{
                "command": command,
                "description": "Take a role for a limited time",
                "usage_hint": "activate role:NAME for:1h, or help",
                // People and channels then arrive with their ids.
                "should_escape": true,
            }],
        },
        "oauth_config": { "scopes": { "bot": BOT_SCOPES } },
        "settings": {
            "event_subscriptions": { "bot_events": ["app_home_opened", "app_mention", "message.im"] },
            "interactivity": { "is_enabled": true },
            "org_deploy_enabled": false,
            "socket_mode_enabled": true,
            "token_rotation_enabled": false,
        },
    })
}
