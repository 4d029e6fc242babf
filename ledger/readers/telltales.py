"""Patterns for the headers and cells that give away what an unread column is about."""

# Headers, as `header_key` gives them.
UNIT = (
    r"(price|quote|quotation|rate|fx|base|currency|amount|dividend|shares?)?"
    r"(units?|nominal|multiplier|mult|scale|scaling|scalefactor|per|denomination)(of.*)?"
    r"|(price|quote|quotation|scaling|rate|fx|conversion)factor|unitmult.*|quotedper"
)
MULTIPLIER = r".*(mult|scal|factor).*"
NAME = r".*(name|company|issuer|ticker|symbol)"
UNIT_OF_FIXINGS = r"amount|quantity|qty|factor|lot|lotsize|ratio|.*(unit|nominal|multipl).*"
OPENNESS = r".*(open|trading|business|working|session|status|closed|holiday|half|early).*"
NO_OPENNESS = r".*(fixed|global|observed|federal|national|recurring|weekend|settle|bank).*"
KIND = (
    r"(div|dividend|dvd|distribution|payment|payout|event|ca|action)?"
    r"(kind|category|status|class|classification|type|typ|nature|state|flag)"
    r"|.*(special|extra|cancel|estimate|forecast).*"
)
FLOAT = r".*(float|investab|investib|inclusion|foreign).*|ff|ffactor|fffactor|fif|dif|iwf|factor"
NO_FLOAT = r".*(yield|change|chg|return|beta|price|close|dividend|eps|par|vot|score|rate).*|weight"
WEIGHT = r".*(weight|wgt|wght|alloc|gewicht|poids|peso|ponder).*|wt|w|part|of(net|fund|ind|port).*"
FACTOR = r".*(capping|capfactor|coefficient|adjustmentfactor).*|awf|waf"
NEXT_WEIGHT = r"(new|next|proforma|target|final|capped|proposed).*weight.*|weight(new|after)"
STAYS = r"(is)?(in|inindex|member|constituent|included?|active|selected|keep|current)"
GOES = r"(is|to)?(removed?|deleted?|deletion|dropped|drop|excluded?|leaver|leaving|leaves|out)"
GOES_ON = r"(end|exit|removal|removed|deletion|deleted|leave|thru|to)(date|on)?|dateremoved"
MOVE = r".*(action|change|status|move|event|flag|adddel|inout).*"
AFTER_THE_EX_DATE = r".*(pay|paid|record|rcrd|settle|bookclos).*"
BEFORE_THE_EX_DATE = r".*(declar|dclr|announce|cum).*"
NO_EX_DATE = r".*(updat|creat|modif|load|retriev|period|fiscal|yearend|listing|asof).*"

# Cells, as `folded` gives them.
SHUT = (
    r"closed?|shut|(full|all)(day)?(closed?|closure)?|(market|exchange)closed|notrading|closure"
    r"|confirmed|official|nontrading(day)?|weekend|.*holiday"
)
OPEN = r"open(ed)?|(half|short|shortened|partial|trading|business|working)(day)?|earlyclos.*"
REGULAR = (
    r"((regular|ordinary|normal|cash|income|quarterly|monthly|annual|semiannual|yearly|interim"
    r"|final|first|second|third|fourth|1st|2nd|3rd|4th|gross|dividend|div|q[1-4]|h[12]))+"
    r"|cd|dvca|paid|declared|confirmed|announced|approved|actual|active|ok|complete|completed"
    r"|payable|pending|upcoming|(non|un)?qualified|(un)?franked|common(stock)?|equity|(class)?[a-c]"
)
SPECIAL = (
    r"(special|extra|extraordinary|oneoff|onetime|nonrecurring)(cash)?(dividend|div)?"
    r"|.*special(cash)?dividend.*|net|netoftax"
)
NO_CASH = (
    r"(stock|scrip|bonus)(dividend|div)|scrip|returnofcapital|capitalreturn|capitalrepayment"
    r"|liquidat(ion|ing)"
)
VOID = r"cancell?ed|withdrawn|omitted|rescinded|void|deleted|estimated?|forecast|projected"
LEAVES = (
    r"del|deleted?|deletions?|removed?|removal|drop|dropped|exit|exits|leaves?|leaver|leaving"
    r"|excluded?|exclusion"
)
LEAVES_IN_SHORT = r"d|r|out|sell|sold|inactive"

# Cells, in small letters.
MULTIPLE = r"%|per ?cent|(in )?(thousands|millions|billions)|'000s?|000s|per 10+( shares)?"
