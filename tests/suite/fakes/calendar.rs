//! A published calendar, whose address is its only protection.

use axum::{
    http::StatusCode,
    response::{IntoResponse, Response},
};

use super::service::{Call, Service, World};

pub const PATH: &str = "/private/s3cret/basic.ics";

pub type Calendar = Service<Feed>;

#[derive(Default)]
pub struct Feed(pub Vec<u8>);

impl World for Feed {
    fn answer(&mut self, call: &Call) -> Response {
        match call.uri.path() {
            PATH => ([("content-type", "text/calendar; charset=utf-8")], self.0.clone()).into_response(),
            _ => Self::error(call, 404),
        }
    }

    fn error(call: &Call, status: u16) -> Response {
        (StatusCode::from_u16(status).unwrap(), format!("Cannot serve {}", call.uri)).into_response()
    }
}

impl Feed {
    /// These addresses are on call, whatever the date.
    pub fn always(addresses: &[&str]) -> Self {
        let event = format!("UID:1\nSUMMARY:{}\nDTSTART:20200101T000000Z\nDTEND:20990101T000000Z", addresses.join(" "));
        let text = format!("BEGIN:VCALENDAR\nVERSION:2.0\nBEGIN:VEVENT\n{event}\nEND:VEVENT\nEND:VCALENDAR\n");
        Self(text.replace('\n', "\r\n").into())
    }
}
