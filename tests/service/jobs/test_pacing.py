from service.jobs.pacing import Floor


def test_older_work_gives_way_to_fresh_work_but_gets_a_stint_if_that_never_ends(monkeypatch):
    floor, waits = Floor(), []

    def wait_in_vain(is_free, seconds):
        waits.append(is_free())
        return waits[-1]

    monkeypatch.setattr(floor._changed, "wait_for", wait_in_vain)
    with floor.enter("old") as old:
        old.seconds = 5.0
        floor.give_way(old)
        with floor.enter("new") as new:
            floor.give_way(new)
            assert waits == [True]
            for old.seconds in (5.02, 5.04, 5.2, 5.3):
                floor.give_way(old)
    assert waits == [True, False, False]
