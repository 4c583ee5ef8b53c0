//! The commands and clicks whose senders may still be waiting. Their response URLs are kept in memory only.

use parking_lot::Mutex;

use super::api::ResponseUrl;
use crate::{
    access::{DeliveryId, Length, Time},
    chat::deliveries::Deliveries,
};

/// Slack takes five posts to a response URL, for 30 minutes.
const POSTS: u8 = 5;
const URL_LASTS: Length = Length::minutes(29);
/// An ephemeral message notifies nobody, so it serves only someone who is still looking.
const WAITS_FOR: Length = Length::minutes(1);

struct Exchange {
    user: String,
    began: Time,
    url: Option<(ResponseUrl, Time)>,
    posts_left: u8,
    is_answered: bool,
}

/// How to answer in private where the person spoke.
pub enum Route {
    Url(ResponseUrl),
    Ephemeral,
}

#[derive(Default)]
pub struct Replies(Mutex<Deliveries<Time, Exchange>>);

impl Replies {
    /// A modal's submission has no URL, and takes over that of `opened_by`. A redelivery changes nothing.
    pub fn open(
        &self,
        delivery: &DeliveryId,
        user: &str,
        url: Option<ResponseUrl>,
        opened_by: Option<&DeliveryId>,
        now: Time,
    ) {
        let mut open = self.0.lock();
        let earlier = opened_by.and_then(|opener| open.find(opener, now)).filter(|earlier| earlier.user == user);
        let (url, posts_left) = match earlier {
            Some(earlier) => (earlier.url.take(), earlier.posts_left),
            None => (url.map(|url| (url, now + URL_LASTS)), POSTS),
        };
        let exchange = Exchange { user: user.into(), began: now, url, posts_left, is_answered: false };
        open.add(delivery, exchange, now + URL_LASTS, now);
    }

    /// Only its sender sees an exchange's replies, so it serves nobody else.
    pub fn take_route(&self, delivery: &DeliveryId, user: &str, now: Time) -> Option<Route> {
        let mut open = self.0.lock();
        let exchange =
            open.find(delivery, now).filter(|exchange| exchange.user == user && now < exchange.began + WAITS_FOR)?;
        exchange.is_answered = true;
        match &exchange.url {
            Some((url, until)) if now < *until && exchange.posts_left > 0 => {
                exchange.posts_left -= 1;
                Some(Route::Url(url.clone()))
            }
            _ => Some(Route::Ephemeral),
        }
    }

    pub fn is_answered(&self, delivery: &DeliveryId, now: Time) -> bool {
        self.0.lock().find(delivery, now).is_some_and(|exchange| exchange.is_answered)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_in_place_serves_only_its_sender_and_only_while_they_wait() {
        let (replies, delivery, now) = (Replies::default(), DeliveryId("1".into()), Time::UNIX_EPOCH);
        replies.open(&delivery, "U1", None, None, now);
        assert!(replies.take_route(&delivery, "U1", now).is_some());
        assert!(replies.take_route(&delivery, "U2", now).is_none());
        assert!(replies.take_route(&delivery, "U1", now + WAITS_FOR).is_none());
    }
}
