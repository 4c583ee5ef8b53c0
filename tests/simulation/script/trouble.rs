//! What goes wrong with Graph, the disk, the chat and its deliveries.

use pimento::internal::{
    access::Platform,
    sim::{Calls, Fault},
};
use rand::RngExt;

use crate::{
    chat::Trouble,
    deeds::Deed,
    disk::Cut,
    world::{APPROVERS, Delivery, World, second_account},
};

pub fn make(world: &mut World) {
    let what = match world.dice.random_range(0..10) {
        0..3 => {
            let fault = world.pick(&[
                Fault::LoseReply,
                Fault::ApplyThenStatus(504),
                Fault::Status(503),
                Fault::Garbage,
                Fault::Throttle { retry_after: Some(20) },
            ]);
            let times = world.pick(&[1, 1, 3]);
            world.tenant.inject(Calls::Writes, times, fault.clone());
            format!("{times} writes: {fault:?}")
        }
        3 | 4 => {
            let fault = world.pick(&[
                Fault::Status(500),
                Fault::Garbage,
                Fault::Throttle { retry_after: None },
                Fault::Throttle { retry_after: Some(600) },
            ]);
            let (calls, times) = (world.pick(&[Calls::Reads, Calls::Reads, Calls::Token]), world.pick(&[1, 1, 4, 12]));
            world.tenant.inject(calls.clone(), times, fault.clone());
            format!("{times} of {calls:?}: {fault:?}")
        }
        5..8 => {
            let cut = Cut { after_commits: world.dice.random_range(0..9), last_one_lands: world.dice.random_bool(0.5) };
            *world.disk.cut.lock() = Some(cut);
            format!("{cut:?}")
        }
        _ => {
            let trouble = Trouble { down: world.dice.random_bool(0.15), lost_answers: world.dice.random_range(0..3) };
            *world.chat.trouble.lock() = trouble;
            format!("{trouble:?}")
        }
    };
    world.note(Deed::Trouble(what));
}

/// In some runs, some approvers are not in the channel.
pub fn set_up(world: &mut World) {
    let share = world.pick(&[0.0, 0.0, 0.5, 1.0]);
    let absent = some_approvers(world, share);
    world.chat.barriers.lock().absent = absent;
    change_barriers(world);
}

/// Closes or opens the channels, and the approvers' direct messages.
pub fn change_barriers(world: &mut World) {
    let share = world.pick(&[0.0, 0.5, 1.0]);
    let unreachable = some_approvers(world, share);
    let closed = [Platform::Terminal, Platform::Discord].into_iter().filter(|_| world.dice.random_bool(0.12)).collect();
    let what = {
        let mut barriers = world.chat.barriers.lock();
        (barriers.closed_channels, barriers.unreachable) = (closed, unreachable);
        format!("{barriers:?}")
    };
    world.note(Deed::Other(what));
}

fn some_approvers(world: &mut World, share: f64) -> Vec<String> {
    let accounts = APPROVERS.map(String::from).into_iter().chain([second_account("security")]);
    accounts.filter(|_| world.dice.random_bool(share)).collect()
}

pub fn mend(world: &mut World) {
    world.note(Deed::Mended);
    world.tenant.clear_faults();
    *world.chat.trouble.lock() = Trouble::default();
    *world.disk.cut.lock() = None;
}

/// Now and then it is held up, or arrives twice at once.
pub fn send(world: &mut World, delivery: Delivery) {
    match world.dice.random_range(0..16) {
        0 => world.delayed.push(delivery),
        1 => drop((world.deliver(delivery.clone()), world.deliver(delivery))),
        _ => drop(world.deliver(delivery)),
    }
}

/// What was held up arrives last first, and with it some of what has arrived before.
pub fn deliver_late(world: &mut World) {
    let mut late = std::mem::take(&mut world.delayed);
    let earlier = world.delivered.clone();
    late.extend((0..3).map(|_| world.pick(&earlier)));
    late.into_iter().rev().for_each(|delivery| drop(world.deliver(delivery)));
}
