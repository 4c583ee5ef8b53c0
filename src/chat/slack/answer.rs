//! Takes one command, click or event from its arrival to its reply.

use std::{sync::Arc, time::Duration};

use futures::future::join_all;
use serde_json::{Value, json};
use tokio::time::timeout;

use super::{
    Slack,
    inbound::{Action, Arrival, Wants, direct},
    members::Member,
    text,
    views::{Metadata, form_view, prompt_view},
};
use crate::{
    access::{ChatUser, Origin, Platform, Recipient},
    chat::saved_buttons::{self, Press, Step},
    command::{Click, Input, Verb, starts_with_command},
    engine::{ChatError, Engine, Overview},
    message::{ButtonAction, reply, welcome},
};

/// A modal must open within three seconds of the command.
const WAIT_FOR_ROLES: Duration = Duration::from_millis(1500);

/// The most people in one command whose names are looked up.
const MOST_NAMES: usize = 5;

/// Where a modal can be opened, and what its submission must know.
struct Opener {
    trigger: Option<String>,
    metadata: Metadata,
}

impl Slack {
    pub(super) async fn answer(self: Arc<Self>, engine: Engine, arrival: Arrival) {
        let answered = match arrival {
            Arrival::Action(action) => Box::pin(self.carry_out(&engine, *action)).await,
            Arrival::HomeOpened { user } => Box::pin(self.open_home(&engine, &user)).await,
        };
        if let Err(error) = answered {
            tracing::warn!(%error, "a command or click from Slack could not be answered");
        }
    }

    async fn carry_out(&self, engine: &Engine, action: Action) -> Result<(), ChatError> {
        let Action { user, channel, delivery, response_url, trigger, opened_by, wants } = action;
        let url = response_url.as_deref().and_then(|url| self.api.response_url(url));
        if response_url.is_some() && url.is_none() {
            tracing::warn!("ignored a response URL that is not on Slack's host");
        }
        self.replies.open(&delivery, &user, url, opened_by.as_ref(), self.clock.now());
        let is_from_home = channel.is_none();
        let metadata = Metadata { button: String::new(), channel: channel.clone(), opened_by: delivery.0.clone() };
        let channel = channel.unwrap_or_else(|| direct(&user));
        let from =
            Recipient { user: ChatUser { platform: Platform::Slack, name: user.clone(), id: user }, channel, delivery };
        let origin = match self.member(&from.user.id).await {
            Ok(Some(member)) => Origin { from: Recipient { user: member.user, ..from }, zone: member.zone },
            Ok(None) => {
                tracing::warn!(
                    user = from.user.id,
                    "refused a bot, a deleted account or someone outside the workspace"
                );
                return self.say_in_place(&from, &welcome::outside_the_workspace()).await;
            }
            Err(error) => {
                tracing::warn!(%error, "cannot tell whether a speaker is in the workspace");
                return self.reply(&from, &welcome::member_unchecked()).await;
            }
        };
        let opener = Opener { trigger, metadata };
        let input = match wants {
            Wants::Text(typed) => self.input_for_text(engine, &origin, &typed, opener).await?,
            Wants::Press(press) => self.input_for_press(&origin.from, press, opener).await?,
        };
        let Some(input) = input else { return Ok(()) };
        let makes_card = makes_card(&input);
        let summary = engine.handle(origin.clone(), input).await;
        if !is_from_home {
            return Ok(());
        }
        // App Home shows no card, so the outcome would otherwise go unseen. A new card is in the person's own chat.
        let summary = summary.filter(|_| !makes_card);
        if let Some(summary) = summary.filter(|_| !self.replies.is_answered(&origin.from.delivery, self.clock.now())) {
            self.reply(&origin.from, &summary).await?;
        }
        self.publish_home(engine, &origin).await
    }

    /// What the engine is to carry out. `None` if a modal was opened instead.
    async fn input_for_text(
        &self,
        engine: &Engine,
        origin: &Origin,
        typed: &str,
        opener: Opener,
    ) -> Result<Option<Input>, ChatError> {
        let bot_id = &self.installation().await?.user_id;
        let line = text::command(&self.with_names(typed, bot_id).await, bot_id, &self.settings.command);
        if line.is_empty() && opener.trigger.is_some() {
            let is_open = self.open_role_form(engine, origin, opener).await;
            return Ok((!is_open).then(|| Input::Text("activate".into())));
        }
        // After the slash command, it is an order and not a remark.
        let is_order = opener.trigger.is_some() && starts_with_command(&line);
        Ok(Some(Input::Text(if is_order { format!("/{line}") } else { line })))
    }

    /// Gives each mention its person's name, so that a reason shows that and not an id.
    async fn with_names(&self, typed: &str, bot_id: &str) -> String {
        let ids = text::unnamed_mentions(typed, bot_id).into_iter().take(MOST_NAMES);
        let members = join_all(ids.map(|id| self.member_at_once(id)).collect::<Vec<_>>()).await;
        members.into_iter().flatten().flatten().fold(typed.to_owned(), |typed, Member { user, .. }| {
            typed.replace(&format!("<@{}>", user.id), &format!("<@{}|{}>", user.id, text::encode(&user.name)))
        })
    }

    /// What the engine is to carry out. `None` if a modal was opened instead, or the person was told why not.
    async fn input_for_press(
        &self,
        from: &Recipient,
        press: Press,
        opener: Opener,
    ) -> Result<Option<Input>, ChatError> {
        let command = &self.settings.command;
        let opened = match self.buttons.step(press).await {
            Ok(Step::Handle(input)) => return Ok(Some(input)),
            Ok(Step::Prompt { id, label, optional }) => {
                self.open(opener, id, |metadata| prompt_view(&label, optional, metadata, command)).await
            }
            Ok(Step::Form { id, form }) => self.open(opener, id, |metadata| form_view(&form, metadata, command)).await,
            Err(error) => {
                tracing::error!(%error, "cannot read what a button does");
                return self.reply(from, &reply::store_failed()).await.map(|()| None);
            }
        };
        if let Err(error) = opened {
            tracing::warn!(%error, "a modal did not open");
            self.reply(from, &welcome::form_not_opened()).await?;
        }
        Ok(None)
    }

    /// Whether it opened. If not, the same form comes behind a button, or the reason why there is none.
    async fn open_role_form(&self, engine: &Engine, origin: &Origin, opener: Opener) -> bool {
        let Ok(message) = timeout(WAIT_FOR_ROLES, engine.overview(origin, Overview::RoleForm)).await else {
            return false;
        };
        let Some(form) = &message.form else { return false };
        let id = saved_buttons::id_of(&ButtonAction::Form(form.clone()));
        self.buttons.save(&message).await.is_ok()
            && self.open(opener, id, |metadata| form_view(form, metadata, &self.settings.command)).await.is_ok()
    }

    async fn open(&self, opener: Opener, button: String, view: impl FnOnce(&str) -> Value) -> Result<(), ChatError> {
        let view = view(&json!(Metadata { button, ..opener.metadata }).to_string());
        self.api.write::<Value>("views.open", &json!({ "trigger_id": opener.trigger, "view": view })).await?;
        Ok(())
    }
}

/// Whether it is a command that answers with a card of its own, where it was given.
fn makes_card(input: &Input) -> bool {
    let name = match input {
        Input::Text(text) => text.trim_start_matches('/').split(' ').next().unwrap_or_default(),
        Input::Options { name, .. } | Input::Form { name, .. } => name,
        Input::Click { id, .. } => return Click::parse(id).is_some_and(|click| click.verb == Verb::Again),
    };
    ["activate", "emergency", "extend"].contains(&name)
}
