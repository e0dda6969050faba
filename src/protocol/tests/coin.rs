use super::*;
use crate::Bit;
use crate::protocol::coin::CoinMsg::{Accept, Attach, Attached, Enable, Enabled, Opened, Output, Shared, Value};
use crate::protocol::coin::attachments::Attachments;
use crate::protocol::coin::core::Core;

#[test]
fn a_value_is_the_sum_of_its_secrets_modulo_u() {
    assert_eq!(setup(7).params.coin_range(), 7);
    for (secrets, zero) in [([250, 250, 4], true), ([250, 250, 3], false), ([3, 3, 0], false), ([1, 2, 4], true)] {
        let mut layer = Driven::new(Attachments(setup(7)));
        for event in [Shared(p(1)), Shared(p(2)), Shared(p(3)), Enabled] {
            layer.takes(Address::Host, event);
        }
        layer.takes(peer(5), Attach(set(&[1, 2, 3])));
        let open = |(dealer, secret)| Opened { dealer: p(dealer), target: p(5), value: Element(secret) };
        let sent: Vec<_> = (1..).zip(secrets).flat_map(|secret| layer.takes(Address::Host, open(secret))).collect();
        assert_eq!(sent, [Value { target: p(5), zero }], "{secrets:?}");
    }
}

/// At n=4 the core is large enough without this check, so the model cannot tell.
#[test]
fn an_accepted_set_of_another_size_is_refused() {
    for accepted in [&[][..], &[1, 2], &[1, 2, 3, 4]] {
        Driven::new(Core(setup(4))).is_unmoved(peer(4), Accept(set(accepted)), Reading::Malformed);
    }
}

#[test]
fn the_core_reads_a_value_only_when_it_may_and_is_silent_after_its_output() {
    let (mut core, three) = (Driven::new(Core(setup(4))), set(&[1, 2, 3]));
    let attached = three.iter().map(|it| (Address::Host, Attached(it)));
    let accepts = three.iter().map(|it| (Address::Process(it), Accept(three)));
    let values = three.iter().map(|target| (Address::Host, Value { target, zero: false }));
    let mut events: Vec<_> = attached.chain(accepts).chain(values).collect();
    for (step, (from, event)) in events.iter().enumerate() {
        core.is_unmoved(Address::Host, Value { target: if step < 6 { ME } else { p(4) }, zero: true }, Reading::Later);
        core.takes(*from, event.clone());
    }
    let enable = Enable { counted: three, supporters: three };
    assert_eq!(core.takes(peer(2), enable.clone()), [Output { coin: Bit::One, counted: three }]);
    events.push((peer(3), enable));
    events.into_iter().for_each(|(from, event)| core.is_unmoved(from, event, Reading::Done));
}
