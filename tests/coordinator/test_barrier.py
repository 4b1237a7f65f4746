from coordinator.barrier import Barrier, by_urgency

FOLLOWS = {"paint": ["planner"], "assembly": ["planner", "weld"], "weld": ["planner"]}


def test_the_federate_that_holds_up_the_longest_chain_is_granted_first():
    order = by_urgency(["market", "paint", "assembly", "weld", "planner"], FOLLOWS)
    barrier = Barrier(order, FOLLOWS)
    assert barrier.first == ["planner", "market"]
    assert barrier.arrive("planner") == ["weld", "paint"]
    assert barrier.arrive("weld") == ["assembly"]


def test_no_one_waits_for_a_federate_that_skips_the_barrier():
    assert Barrier(["paint", "assembly", "weld"], FOLLOWS).first == ["paint", "weld"]
