"""Patterns for the headers and cells that give away what an unread column is about."""

# Headers, as `header_key` gives them.
UNIT = (
    r"(price|quote|quotation|rate|fx|base|currency|amount|dividend|shares?)?"
    r"(units?|nominal|multiplier|mult|scale|scaling|scalefactor|per|denomination)(of.*)?"
    r"|(price|quote|quotation|scaling|rate|fx|conversion)factor|unitmult.*|quotedper"
    r"|.*(multiplier|magnifier)|(price|quote)?divisor|per(shares|units)"
)
EXPONENT = r"unitmult"
INVERSE = r".*(invert|inverse|reciproc).*"
MULTIPLIER = r".*(mult|scal|factor).*"
NAME = r"(?!(event|action|div|dividend|type|status|unit)name).*(name|company|issuer|ticker|symbol)"
UNIT_OF_FIXINGS = r"amount|quantity|qty|factor|lot|lotsize|ratio|.*(unit|nominal|multipl).*"
OPENNESS = r".*(open|trading|tradable|business|working|session|status|closed|holiday|half|early).*"
NO_OPENNESS = r".*(fixed|global|observed|federal|national|recurring|weekend|settle|bank).*"
KIND = (
    r"(div|dividend|dvd|distribution|payment|payout|event|ca|(corp|corporate)?action)?(sub)?"
    r"(kind|category|status|class|classification|type|typ|nature|state|flag|form)(code|name)?"
    r"|(div|dividend|distribution)(code|indicator)|distcd|paidin|grossnet|netgross|grossornet"
    r"|.*(special|extra|cancel|estimate|forecast).*"
)
IS_REGULAR = r"(is)?(regular|ordinary|recurring)(div|dividend)?"
IS_VOID = r".*(cancel|withdrawn).*|(is)?(deleted|void|voided)"
IS_VALID = r"(is)?(valid|active|confirmed)"
FLOAT = (
    r".*(float|investab|investib|inclusion|foreign|streubesitz|flottant|closelyheld).*"
    r"|ff|ffactor|fffactor|fif|dif|iwf|factor|public(holding|shareholding)?"
)
NO_FLOAT = (
    r".*(yield|change|chg|return|beta|price|close|dividend|eps|par|vot|score|rate|nominal|face).*"
    r"|weight"
)
WEIGHT = (
    r".*(weight|wgt|wght|alloc|gewicht|poids|peso|ponder).*|wt|w|part|of(net|fund|ind|port).*"
    r"|share|target|proportion|fraction"
)
WEIGHT_IF_PER_CENT = r"|of.*|holdings?|position|portfolio|index|fund|(net)?assets|nav"
FACTOR = r".*(capping|capfactor|coefficient|adjustmentfactor).*|awf|waf"
NEXT_WEIGHT = r"(new|next|proforma|target|final|capped|proposed).*(weight.*|wg?t)|weight(new|after)"
STAYS = (
    r"(is)?(in|inindex|included?|active|selected|keep|current|eligible)"
    r"|(is)?(index)?(member|membership|constituent)"
)
GOES = r"(is|to)?(removed?|deleted?|deletion|dropped|drop|excluded?|leaver|leaving|leaves|out)"
GOES_ON = (
    r"(end|exit|removal|removed|deletion|deleted|leave|thru|to)(date|on)?|dateremoved"
    r"|(valid|effective|member)?(to|until|through)"
)
MOVE = (
    r".*(action|change|status|move|event|flag|adddel|inout|result|decision).*|side|direction|list"
)
REMARK = r"(notes?|comments?|remarks?|reason)"
AFTER_THE_EX_DATE = r".*(pay|paid|record|rcrd|settle|bookclos).*"
BEFORE_THE_EX_DATE = r".*(declar|dclr|announce|cum).*"
NO_EX_DATE = r".*(updat|creat|modif|load|retriev|period|fiscal|yearend|listing|asof).*"

# Cells, as `folded` gives them.
SHUT = (
    r"closed?|shut|(full|all)(day)?(closed?|closure)?|(market|exchange)closed|notrading|closure"
    r"|confirmed|official|nontrading(day)?|weekend|.*holiday"
)
OPEN = (
    r"open(ed)?|(half|short|shortened|partial|trading|business|working)(day)?|earlyclos.*"
    r"|open(until|till|from).*|clos(es?|ing)(at|early).*"
)
SINGLE_UNITS = r"(per)?(shares?|units?)|ones?|actual|gross|number|count"
DAILY = r"d|1d|day|daily"
UPSIDE_DOWN = r"indirect|inverse|inverted|reciprocal"
REGULAR = (
    r"((regular|ordinary|normal|cash|income|quarterly|monthly|annual|semiannual|yearly|interim"
    r"|final|first|second|third|fourth|1st|2nd|3rd|4th|gross|dividend|div|q[1-4]|h[12]))+"
    r"|cd|dvca|paid|declared|confirmed|announced|approved|actual|active|ok|complete|completed"
    r"|payable|pending|upcoming|(non|un)?qualified|(un)?franked|common(stock)?|equity|(class)?[a-c]"
    r"|historic(al)?|past|g|12[1-5]2"
)
SPECIAL = (
    r"(special|extra|extraordinary|oneoff|onetime|nonrecurring)(cash)?(dividend|div)?"
    r"|.*(special|extraordinary|oneoff|onetime)(cash)?(dividend|distribution|payment|payout).*"
    r"|irregular|(bonus|supplemental)(cash)?|sonder(dividende|ausschuttung)|.*exceptionnel"
    r"|net|netoftax"
)
NO_CASH = (
    r"(stock|scrip|bonus)(dividend|div)|scrip|returnofcapital|capitalreturn|capitalrepayment"
    r"|liquidat(ion|ing)"
)
VOID = (
    r"(dividend|payment|event|action|deal|offer)?(cancell?ed|withdrawn|omitted|rescinded|postponed)"
    r"(by.*|on.*|dueto.*)?|void|deleted|estimated?|forecast|projected"
)
LEAVES = (
    r"del|deleted?|deletions?|removed?|removal|drop|dropped|exit|exits|leaves?|leaver|leaving"
    r"|excluded?|exclusion"
)
LEAVES_IN_SHORT = r"d|r|out|sell|sold|inactive|former.*|delisted|reserve(list)?"
LEAVES_IN_A_PHRASE = rf"(tobe|willbe)?({LEAVES})(out|(from)?(the)?index|from.*)?"

# Cells, in small letters.
MULTIPLE = (
    r"(%|per ?cent)( of (par|nominal|face).*)?|(in )?(thousands|millions|billions)|'000s?|000s"
    r"|per 10+( [a-z]+)*|10+ units?"
)
HOURS = r".*\d:\d\d.*|\d{3,6}|\d\d?([.h]\d\d)? ?[ap]m"
