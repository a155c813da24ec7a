"""Praat's backslash trigraphs, such as \\ng for ŋ, in which many TextGrids are typed."""

import re
import unicodedata

_ACCENTS = dict(zip("\"'^`~;,<:!o", "\u0308\u0301\u0302\u0300\u0303\u0328\u0327\u030c\u030b\u0307\u030a", strict=True))
# Two characters, and then the one that Praat 6 converts them to.
_LISTED = """
!d¡ \"l“ \"p″ \"r” '1ˈ '2ˌ '^\u0301 'a' 'p′ +-± +v\u031f --– ->→ -^\u0304 -h\u00ad -m− -v\u0320 ..⋯ .3∴ .c· .fˑ
/d∕ 0^\u030a 0v\u0325 3v\u0339 9+\u05e2 9-ʢ 9eʕ :-÷ :^\u0308 :fː :v\u0324 <-← <<« <=⇐ <>↔ <_≤ =/≠ =3≡ =>⇒ =~≅
>>» >_≥ ?+\u05d0 ?-ʡ ?d¿ ?gʔ AeÆ AlΑ At∀ B+\u05d1 BeΒ C%\u05e5 C+\u05e6 CiΧ D+\u05d3 D-Đ DeΔ Dv\u033b EpΕ Er∃
EtΗ FIﬁ FLﬂ FiΦ G+\u05d2 G^ʛ GaΓ H+\u05d4 IoΙ J+\u05d9 K%\u05da K+\u05db KaΚ L+\u05dc L/Ł LaΛ Lp£ M%\u05dd
M+\u05de MuΜ N%\u05df N+\u05e0 N^\u0306 NuΝ Nv\u032a O.ʘ O/Ø Oeɶ OmΩ OnΟ O|∅ P%\u05e3 P+\u05e4 PiΠ PsΨ Q+\u05e7
R+\u05e8 RoΡ S+\u05e1 SS§ SiΣ T(\u0318 T)\u0319 T+\u05ea TM™ T^\u031d TaΤ TeΘ ThÞ Tt⊥ Tv\u031e UpΥ Uv\u033a
V+\u05d5 Vr√ W+\u05e9 X+\u05d7 XiΞ Y+\u05d8 Y=¥ Z+\u05d6 ZeΖ [f[ ]f] ^#⇑ ^9ˁ ^?ˀ ^Gᶭ ^Hʱ ^Mᵚ ^Nᵑ ^Yᶣ ^^\u0302
^fᶠ ^gˠ ^hʰ ^jʲ ^lˡ ^mᵐ ^nⁿ ^sˢ ^wʷ ^xˣ ^yʸ ^|↑ _#⇓ _u‿ _|↓ `^\u0300 a_ª abɒ aeæ alα an∧ apʼ asɑ atɐ ayɒ b^ɓ bcʙ
beβ bfβ bs\\ bu• c/¢ c=⊂ cE\u05b5 ccɕ cfχ ciχ cl♣ cn\u031a co© ctɔ cu¤ cv\u031c d-đ d.ɖ d^ɗ dd∂ deδ dg° dhð di♦
dq\u05bc e-ɘ e=∈ efɛ epε eq⇔ erɜ etη eu€ f.ɽ f2ϕ f5❀ fdƒ ffɸ fhɾ fiφ g^ɠ gaγ gcɢ gfɣ gsɡ h-ħ hI\u05b4 hO\u05b9
h^ɦ hcʜ he♥ hjɧ hr˞ hsʊ htɥ i-ɨ icɪ idɿ in∫ ioι irʅ j-ɟ j^ʄ jcʝ kaκ kbɞ l-ɬ l.ɭ l/ł laλ lcʟ li\u0361 lzɮ l~ɫ mjɱ
mlɰ mtɯ muμ n.ɳ ncɴ ngŋ ni∩ njɲ no¬ nuν nv\u032f o+⊕ o-ɵ o/ø o2ϖ o_º oc∝ oeœ omω onο oo∞ or∨ ox⊗ pA\u05b7 pf☞
piπ psψ qA\u05b8 qU\u05bb r.ɻ rcʀ re® rhɤ riʁ rlɺ roρ rtɹ s.ʂ s2ς sE\u05b6 sU\ufb35 shʃ siσ sp♠ srɚ ssß su∑ swə
t.ʈ t2ϑ tSʧ taτ teθ tfθ thþ tm™ tsʦ u-ʉ un_ upυ uu∪ vO\ufb4b v^\u030c vsʋ vtʌ wtʍ xiξ xx× ycʏ ytʎ z.ʐ zcʑ zeζ
zhʒ |-ǂ |1ǀ |2ǁ |f| |v\u0329 ||¶ ~<\u0334 ~^\u0303 ~v\u0330 ~~≈
"""
_SYMBOLS = {entry[:2]: entry[2:] for entry in _LISTED.split()} | {"' ": "’", "` ": "‘"}


def from_trigraphs(text: str) -> str:
    return re.sub(r"\\(..)", _symbol, text)


def _symbol(match: re.Match[str]) -> str:
    first, second = match[1][0], match[1][1]
    if match[1] in _SYMBOLS or second == " ":
        return _SYMBOLS.get(match[1], first)
    accented = unicodedata.normalize("NFC", first + _ACCENTS.get(second, second))
    return accented if len(accented) == 1 else match[0]
