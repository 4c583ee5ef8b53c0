//! ServiceNow incidents, changes and other tasks, through the Table API.

use async_trait::async_trait;
use chrono::NaiveDateTime;
use reqwest::Client;
use serde::Deserialize;
use url::Url;

use super::{Tickets, get, is_run_of, title};
use crate::{
    access::{SourceError, TicketState, Time},
    config::Login,
    http,
    integrations::remote,
};

const FIELDS: &str = "sys_id,number,active,state,approval,start_date,end_date,short_description";
const INCIDENTS: &str = "incident";
const CHANGES: &str = "change_request";
/// Resolved and Review: the work is over, but the record is still active.
const FINISHED: [(&str, &str); 2] = [(INCIDENTS, "6"), (CHANGES, "0")];

pub struct ServiceNow {
    pub http: Client,
    pub site: Url,
    pub login: Login,
    pub change_window: bool,
}

#[derive(Deserialize)]
struct Rows {
    result: Vec<Row>,
}

#[derive(Deserialize)]
struct Row {
    sys_id: Field,
    number: Field,
    active: Field,
    state: Field,
    approval: Option<Field>,
    start_date: Option<Field>,
    end_date: Option<Field>,
    short_description: Option<Field>,
}

#[derive(Deserialize)]
struct Field {
    value: String,
    display_value: Option<String>,
}

#[async_trait]
impl Tickets for ServiceNow {
    async fn look_up(&self, ticket: &str) -> Result<TicketState, SourceError> {
        let number = ticket.to_ascii_uppercase();
        let Some(table) = table_of(&number) else { return Ok(TicketState::Unknown) };
        let rows = remote::promptly(self.rows(table, &number)).await?;
        // ServiceNow drops a query term that it cannot use, and then answers with any rows at all.
        let row = match rows.as_slice() {
            [row] if row.number.value == number => row,
            _ => return Ok(TicketState::Unknown),
        };
        if row.active.value != "true" || FINISHED.contains(&(table, &row.state.value)) {
            let status = row.state.display_value.as_ref().unwrap_or(&row.state.value);
            return Ok(TicketState::Closed { status: remote::label(status) });
        }
        if !is_run_of(&row.sys_id.value, u8::is_ascii_alphanumeric) {
            return Err(remote::unreadable());
        }
        let mut url = http::join(&self.site, [format!("{table}.do")]);
        url.query_pairs_mut().append_pair("sys_id", &row.sys_id.value);
        let url = url.into();
        Ok(if table == CHANGES && self.change_window {
            row.as_change(url)
        } else {
            TicketState::Open { url, title: row.title() }
        })
    }
}

impl ServiceNow {
    async fn rows(&self, table: &str, number: &str) -> Result<Vec<Row>, SourceError> {
        let request = get(&self.http, http::join(&self.site, ["api", "now", "table", table]), &self.login).query(&[
            ("sysparm_query", format!("number={number}").as_str()),
            ("sysparm_fields", FIELDS),
            ("sysparm_display_value", "all"),
            // A second row shows that the number is not unique.
            ("sysparm_limit", "2"),
        ]);
        let response = remote::send(request).await?;
        match response.status().as_u16() {
            // Where the instance's default is version 1 of the API, this stands for no rows.
            404 => remote::not_found(response, |body| {
                body.pointer("/error/message").is_some_and(|text| text == "No Record found")
            })
            .await
            .map(|()| Vec::new()),
            _ => Ok(remote::json::<Rows>(response).await?.result),
        }
    }
}

impl Row {
    fn title(&self) -> Option<String> {
        title(self.short_description.as_ref().map(|field| field.value.as_str()))
    }

    /// For a change that is held to its approval and its planned window.
    fn as_change(&self, url: String) -> TicketState {
        // A value is in UTC, whatever the user's zone.
        let time = |field: &Option<Field>| -> Option<Time> {
            Some(NaiveDateTime::parse_from_str(&field.as_ref()?.value, "%F %T").ok()?.and_utc())
        };
        let is_approved = self.approval.as_ref().is_some_and(|approval| approval.value == "approved");
        match time(&self.start_date).zip(time(&self.end_date)) {
            _ if !is_approved => TicketState::Closed { status: "not approved".into() },
            Some((opens, closes)) => TicketState::Planned { url, title: self.title(), opens, closes },
            None => TicketState::Closed { status: "no planned window".into() },
        }
    }
}

/// None unless it is letters and then digits, which leaves no room for a query's operators.
fn table_of(number: &str) -> Option<&'static str> {
    let (prefix, digits) = number.split_at_checked(number.find(|c: char| c.is_ascii_digit())?)?;
    (is_run_of(prefix, u8::is_ascii_uppercase) && is_run_of(digits, u8::is_ascii_digit)).then_some(match prefix {
        "INC" => INCIDENTS,
        "CHG" => CHANGES,
        _ => "task",
    })
}
