"""An ELAN file as field linguists lay them out."""

import pympi


def field_eaf(path, media="file:///C:/old/talk.wav", origin=None):
    """Ids on the timed tiers, the text on a grandchild, and a translation beside it."""
    eaf = pympi.Elan.Eaf()
    eaf.add_linked_file(media, mimetype="audio/x-wav", time_origin=origin)
    for kind in ("note", "text", "translation"):
        eaf.add_linguistic_type(kind, "Symbolic_Association", timealignable=False)
    for mark, name, start, text in (("A", "Ana", 500, "me'e <b>&"), ("B", "Bo", 2000, "ka-u"), ("B", "Bo", 3500, "")):
        if f"ref@{mark}" not in eaf.tiers:
            eaf.add_tier(f"ref@{mark}", part=name)
            eaf.add_tier(f"note@{mark}", "note", f"ref@{mark}")
            eaf.add_tier(f"orth@{mark}", "text", f"note@{mark}")
            eaf.add_tier(f"en@{mark}", "translation", f"ref@{mark}")
        eaf.add_annotation(f"ref@{mark}", start, start + 1000, f"id{start}")
        eaf.add_ref_annotation(f"note@{mark}", f"ref@{mark}", start + 1, "n")
        eaf.add_ref_annotation(f"en@{mark}", f"ref@{mark}", start + 1, "in English")
        eaf.tiers[f"orth@{mark}"][1][eaf.generate_annotation_id()] = (
            [*eaf.tiers[f"note@{mark}"][1]][-1],
            text,
            None,
            None,
        )
    eaf.to_file(str(path))
    return path
