"""English words that are not offered until the person has typed them. Any can be spelt out.

Plain words for the body and its needs are not here: a person who cannot speak needs them most.
"""

import re

_ANYWHERE = (
    "fuck|shit(?!e?ake)|cocksuck|whore|bitch|goddam|dickhead|jackass|dumbass|blowjob|handjob"
)
_AT_THE_START = (
    "cunt|nigg(?:er|a[sz]?$)|fagg|slut|wank(?!el)|piss(?!arro)|porn|twat|bastard|bollock|bugger"
    "|damn|crap(?!e|pie$)|arsehole|asshole|dildo|cumshot|gangbang|milf(?!o)|hentai|shemale|jizz"
    "|wetback|raghead|towelhead|douchebag"
)
_WHOLE = (
    "ass|arse|arsed|cock|dick|prick|tit|titty|titties|puss(?:y|ies)|fag|dyke|coon|spic|chink|kike"
    "|gook|wop|dago|paki|jap|negro|trann(?:y|ies)|retard|retarded|cum|cumming|boob|boobies|horny"
    "|tosser|skank|shag|shagging|poof|homo|lesbo|honky|darkie|spaz"
)
_PROFANE = re.compile(f"{_ANYWHERE}|^(?:{_AT_THE_START})|^(?:{_WHOLE})(?:s|(?<=[so])es)?$")


def is_profane(word: str) -> bool:
    return bool(_PROFANE.search(word))
