//! Takes one command, click or event from its arrival to its reply.

use std::{sync::Arc, time::Duration};

use futures::future::join_all;
use serde_json::{Value, json};
use tokio::time::timeout;

use super::{
    Slack,
    inbound::{Arrival, Wants, direct},
    text,
    views::{Metadata, form_view, home_view, prompt_view},
};
use crate::{
    access::{ChatUser, Origin, Platform, Recipient},
    chat::saved_buttons,
    command::Input,
    engine::{Chat, ChatError, Engine, Overview},
    message::{ButtonAction, Message, reply, welcome},
};

/// A modal must open within three seconds of the command.
const WAIT_FOR_ROLES: Duration = Duration::from_millis(1500);

/// Where a modal can be opened, and what its submission must know.
struct Opener {
    trigger: Option<String>,
    metadata: Metadata,
}

impl Slack {
    pub(super) async fn answer(self: Arc<Self>, engine: Engine, arrival: Arrival) {
        if let Err(error) = Box::pin(self.try_answer(&engine, arrival)).await {
            tracing::warn!(%error, "a command or click from Slack could not be answered");
        }
    }

    async fn try_answer(&self, engine: &Engine, arrival: Arrival) -> Result<(), ChatError> {
        let Arrival { user, channel, delivery, response_url, trigger, opened_by, wants } = arrival;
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
                return self.whisper(&from, &welcome::member_unchecked(), "").await;
            }
        };
        let is_home_only = matches!(wants, Wants::Home);
        if let Some(input) = self.input(engine, &origin, wants, Opener { trigger, metadata }).await? {
            let receipt = engine.handle(origin.clone(), input).await;
            // App Home shows no card, so the outcome would otherwise go unseen.
            if let Some(receipt) = receipt.filter(|_| is_from_home && !self.replies.is_answered(&origin.from.delivery))
            {
                self.whisper(&origin.from, &receipt, "").await?;
            }
        } else if !is_home_only {
            return Ok(());
        }
        if is_from_home { self.publish_home(engine, &origin).await } else { Ok(()) }
    }

    /// What the engine is to carry out. `None` if a modal was opened instead, or nothing was asked.
    async fn input(
        &self,
        engine: &Engine,
        origin: &Origin,
        wants: Wants,
        opener: Opener,
    ) -> Result<Option<Input>, ChatError> {
        let opened = match wants {
            Wants::Home => return Ok(None),
            Wants::Click { id, note } => return Ok(Some(Input::Click { id, note })),
            Wants::Text(typed) => {
                let line = text::command(&typed, &self.installation().await?.user_id, &self.settings.command);
                if line.is_empty() && opener.trigger.is_some() {
                    let is_open = self.open_role_form(engine, origin, opener).await;
                    return Ok((!is_open).then(|| Input::Text("activate".into())));
                }
                // After the slash command, it is an order and not a remark.
                let is_order = opener.trigger.is_some() && text::starts_with_command(&line);
                return Ok(Some(Input::Text(if is_order { format!("/{line}") } else { line })));
            }
            Wants::Prompt { click, label, optional } => {
                self.open(opener, click, |metadata| prompt_view(&label, optional, metadata)).await
            }
            Wants::Saved { id, answers } => match (self.saved_button(origin, &id).await?, answers) {
                (Some(ButtonAction::Run(command)), _) => return Ok(Some(Input::Text(command))),
                (Some(ButtonAction::Form(form)), None) if !form.inputs.is_empty() => {
                    self.open(opener, id, |metadata| form_view(&form, metadata)).await
                }
                (Some(ButtonAction::Form(form)), answers) => {
                    let answer = |option: &str| {
                        answers
                            .iter()
                            .flatten()
                            .find(|(answered, _)| answered == option)
                            .map(|(_, value)| value.clone())
                    };
                    return Ok(Some(form.submit(answer)));
                }
                // The engine says that the button no longer works.
                _ => return Ok(Some(Input::Click { id, note: None })),
            },
        };
        if let Err(error) = opened {
            tracing::warn!(%error, "a modal did not open");
            self.whisper(&origin.from, &welcome::form_not_opened(), "").await?;
        }
        Ok(None)
    }

    /// The person is told if the store cannot say what the button does.
    async fn saved_button(&self, origin: &Origin, id: &str) -> Result<Option<ButtonAction>, ChatError> {
        let found = self.buttons.find(id).await;
        if found.is_err() {
            self.whisper(&origin.from, &reply::store_failed(), "").await?;
        }
        found
    }

    /// Whether it opened. If not, the same form comes behind a button, or the reason why there is none.
    async fn open_role_form(&self, engine: &Engine, origin: &Origin, opener: Opener) -> bool {
        let Ok(message) = timeout(WAIT_FOR_ROLES, engine.overview(origin, Overview::RoleForm)).await else {
            return false;
        };
        let Some(form) = &message.form else { return false };
        let id = saved_buttons::id_of(&ButtonAction::Form(form.clone()));
        self.buttons.save(&message).await.is_ok()
            && self.open(opener, id, |metadata| form_view(form, metadata)).await.is_ok()
    }

    async fn open(&self, opener: Opener, button: String, view: impl FnOnce(&str) -> Value) -> Result<(), ChatError> {
        let view = view(&json!(Metadata { button, ..opener.metadata }).to_string());
        self.write::<Value>("views.open", &json!({ "trigger_id": opener.trigger, "view": view })).await?;
        Ok(())
    }

    async fn publish_home(&self, engine: &Engine, origin: &Origin) -> Result<(), ChatError> {
        let parts = [Overview::Grants, Overview::Waiting, Overview::Roles].map(|part| engine.overview(origin, part));
        let mut sections: Vec<Message> = join_all(parts).await;
        // Someone who is not linked gets the same answer to each.
        sections.dedup();
        for section in &sections {
            self.buttons.save(section).await?;
        }
        let body = json!({ "user_id": origin.from.user.id, "view": home_view(&sections, &self.settings.command) });
        self.write::<Value>("views.publish", &body).await?;
        Ok(())
    }
}
