from crsim_xval._plotting import plain_label


def test_full_width_letters_wrap_at_half_as_many():
    assert plain_label("a" * 20, width=10) == "a" * 10 + "\n" + "a" * 10
    assert plain_label("再" * 10, width=10) == "再" * 5 + "\n" + "再" * 5
