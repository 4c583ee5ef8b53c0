//! What the dice make people, the portal and the network do.

mod azure;
mod insider;
mod links;
mod people;
mod portal;
mod steps;
mod trouble;

use pimento::internal::{access::Length, message::Message};
use rand::RngExt;

pub use self::portal::LONGEST_LAG;
use crate::{
    deeds::Deed,
    world::{ROLES, World},
};

const STEPS: usize = 58;
/// It must come back as it went in, and reach no URL.
pub const HOSTILE: &str = "<@1> **x** [a](b) ' or 1 eq 1 HOSTILE";

/// Returns each person's `/status` once everything should be over.
pub async fn play(world: &mut World) -> Vec<Message> {
    portal::set_up(world);
    azure::set_up(world);
    links::set_up(world).await;
    trouble::set_up(world);
    for _ in 0..STEPS {
        if world.dice.random_bool(0.06) {
            trouble::change_barriers(world);
        }
        match world.dice.random_range(0..125) {
            0..28 => {
                let person = people::command(world);
                if world.dice.random_bool(0.7) {
                    people::see_it_through(world, &person).await;
                }
            }
            28..44 => people::click(world),
            44..52 => people::sign_in(world).await,
            52..55 => links::change(world).await,
            55..60 => trouble::deliver_late(world),
            60..66 => portal::change(world),
            66..80 => trouble::make(world),
            80 => world.crash().await,
            81 => people::pause(world).await,
            100..107 => insider::act(world).await,
            107.. => azure::act(world).await,
            _ => {
                let seconds = world.pick(&[1, 5, 20, 45, 90, 301, 301, 600, 1000, 3000]);
                world.wait(Length::seconds(seconds)).await;
                if world.dice.random_bool(0.5) {
                    world.chat.trouble.lock().down = false;
                }
            }
        }
        world.settle().await;
    }
    wind_down(world).await
}

/// Mends everything, lets every wait run out, and asks each person what is still open.
async fn wind_down(world: &mut World) -> Vec<Message> {
    trouble::mend(world);
    world.wait(Length::minutes(20)).await;
    // Entra's administrators answer whatever was put to them.
    for person in &world.people {
        for role in ROLES {
            while world.tenant.decide_pending(person, role, false).is_ok() {}
        }
    }
    world.wait(Length::hours(20)).await;
    let mut statuses = vec![world.ask("admin", "/status").await];
    for person in world.people.clone() {
        // From a new chat account, since theirs may be unlinked or another's by now.
        let account = format!("{person}-3");
        world.tenant.set_enabled(&person, true).unwrap();
        world.note(Deed::Enabled { person: person.clone(), is: true });
        links::link(world, &account, &person).await;
        statuses.push(world.ask(&account, "/status").await);
    }
    statuses
}
