//! The network runtime, through the binary and the public API. All traffic stays on loopback.
#![cfg(unix)]

mod actors;
mod budget;
mod cluster;
mod deployment;
mod files;
mod orders;
mod refusals;
mod relay;
mod restarts;
mod rogue;
#[path = "../../examples/spawn.rs"]
mod spawn;
mod stored;
mod subset;
mod survival;
mod timers;

#[test]
fn the_node_decides_under_staterights_own_spawn() {
    spawn::main().unwrap();
}
