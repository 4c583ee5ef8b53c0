//! Takes one interaction from its arrival to its private reply.

use std::{sync::Arc, time::Duration};

use backon::{ExponentialBuilder, Retryable};
use secrecy::{ExposeSecret, SecretString};
use serenity::all::{
    ApplicationId, CreateAutocompleteResponse, CreateInteractionResponse as Response, CreateInteractionResponseMessage,
    GuildId, Interaction, InteractionId,
};

use super::{
    Discord,
    inbound::{Admitted, Wants, admit},
    markup::{shorten, width},
    render::{Rendered, form_modal, modal},
    replies::Reply,
};
use crate::{
    chat::{retry::respect_retry_after, saved_buttons::Step},
    engine::{ChatError, Engine},
    message::{completion::Completion, reply},
};

const CHOICES: usize = 25;
const CHOICE: usize = 100;

/// All that is kept of an interaction while it is answered. serenity's own is large.
pub struct Arrival {
    id: InteractionId,
    application: ApplicationId,
    token: SecretString,
    is_autocomplete: bool,
    admitted: Option<Admitted>,
}

impl Arrival {
    pub fn of(interaction: &Interaction, guild: GuildId) -> Self {
        Self {
            id: interaction.id(),
            application: interaction.application_id(),
            token: interaction.token().into(),
            is_autocomplete: matches!(interaction, Interaction::Autocomplete(_)),
            admitted: admit(interaction, guild),
        }
    }
}

impl Discord {
    pub(super) async fn answer(self: Arc<Self>, engine: Engine, arrival: Box<Arrival>) {
        let id = arrival.id;
        if let Err(error) = self.try_answer(&engine, arrival).await {
            tracing::warn!(%error, interaction = %id, "an interaction could not be answered");
        }
    }

    async fn try_answer(&self, engine: &Engine, arrival: Box<Arrival>) -> Result<(), ChatError> {
        let Arrival { id, application, token, is_autocomplete, admitted } = *arrival;
        let respond = |response| Box::pin(self.rest.respond(id, token.expose_secret(), response));
        let Some(Admitted { user, origin, wants }) = admitted else {
            if is_autocomplete {
                return respond(choices(Vec::new())).await;
            }
            tracing::warn!(interaction = %id, "refused an interaction from a bot, or from outside the server");
            return respond(Response::Message(Rendered::from(&reply::not_here()).response())).await;
        };
        let input = match wants {
            Wants::Action(input) => input,
            Wants::Press(press) => match self.buttons.step(press).await {
                Ok(Step::Handle(input)) => input,
                Ok(Step::Prompt { id, label, optional }) => {
                    return respond(Response::Modal(modal(&id, &label, optional))).await;
                }
                Ok(Step::Form { id, form }) => return respond(Response::Modal(form_modal(&id, &form))).await,
                Err(error) => {
                    tracing::error!(%error, "cannot read what a button does");
                    return respond(Response::Message(Rendered::from(&reply::store_failed()).response())).await;
                }
            },
            Wants::Suggestions(None) => return respond(choices(Vec::new())).await,
            Wants::Suggestions(Some((draft, option))) => {
                return respond(choices(engine.suggest(&origin, &draft, option).await)).await;
            }
        };

        // If this fails, the person is told that the command failed, so it must not be carried out.
        respond(Response::Defer(CreateInteractionResponseMessage::new().ephemeral(true))).await?;
        let reply = Reply::new(application, user, token);
        let reply = self.replies.open(&origin.from.delivery, reply);
        let Some(summary) = engine.handle(origin, input).await else { return Ok(()) };
        if let Err(error) = self.buttons.save(&summary).await {
            tracing::warn!(%error, "the buttons of a reply will not work");
        }
        (|| Box::pin(reply.close(&self.rest, &summary)))
            .retry(ExponentialBuilder::new().with_min_delay(Duration::from_millis(500)).with_max_times(4))
            .when(|error| matches!(error, ChatError::Transient { .. }))
            .adjust(respect_retry_after)
            .await
    }
}

fn choices(suggestions: Vec<Completion>) -> Response {
    // A value cut short would be a different value, so one that does not fit is left out.
    let fitting = suggestions.into_iter().filter(|each| (1..=CHOICE).contains(&width(&each.value))).take(CHOICES);
    Response::Autocomplete(fitting.fold(CreateAutocompleteResponse::new(), |all, each| {
        all.add_string_choice(shorten(&each.label, CHOICE), each.value)
    }))
}
