#include "io/read/exports.hpp"

#include "core/text.hpp"

#include <algorithm>
#include <array>
#include <set>

namespace covey {
namespace {

constexpr auto known_exports = std::to_array<KnownExport>({
    // Surveys
    {.tool = "Qualtrics",
     .signature = {"duration_in_seconds recorded_date distribution_channel", "progress finished response_id"},
     .metadata = "start_date end_date status response_type ip_address progress duration_in_seconds finished "
                 "recorded_date response_id recipient* external_reference external_data_reference "
                 "location_latitude location_longitude location_accuracy distribution_channel user_language "
                 "q_recaptcha* q_relevantid* q_total_duration q_ballot_box_stuffing q_duplicate_respondent "
                 "*_first_click *_last_click *_page_submit *_click_count *_do_* *_do *_text sc0 sc1 sc2 sc3"},
    {.tool = "SurveyMonkey",
     .signature = {"respondent_id", "collector_id collector_nm"},
     .metadata = "respondent_id collector_id collector_nm start_date end_date date_created date_modified "
                 "ip_address email_address first_name last_name custom_data* custom_1"},
    {.tool = "REDCap",
     .signature = {"record_id study_id participant_id subject_id redcap_*", "*_complete redcap_*"},
     .metadata = "record_id redcap_* *_complete *_timestamp"},
    {.tool = "REDCap",
     .signature = {"record_id study_id", "complete"},
     .metadata = "record_id complete event_name repeat_instrument repeat_instance survey_identifier "
                 "survey_timestamp data_access_group"},
    {.tool = "LimeSurvey",
     .signature = {"last_page", "start_language submit_date date_submitted"},
     .metadata = "id response_id submit_date date_submitted last_page start_language seed token start_date "
                 "date_started date_stamp date_last_action ip_addr ip_address ref_url interview_time total_time "
                 "grouptime* group_time_* question_time_*"},
    {.tool = "SoSci Survey",
     .signature = {"questnnr", "started"},
     .metadata = "case serial ref questnnr mode started time0* time_sum time_rsi deg_time mailsent lastdata "
                 "status finished q_viewer lastpage maxpage missing missrel"},
    {.tool = "Microsoft Forms",
     .signature = {"start_time", "completion_time"},
     .metadata = "id start_time completion_time last_modified_time email total_points quiz_feedback points_* "
                 "feedback_*"},
    {.tool = "Alchemer",
     .signature = {"time_started", "date_submitted"},
     .metadata = "response_id time_started date_submitted status contact_id legacy_comments comments language "
                 "referer session_id user_agent tags ip_address longitude latitude country city state_region postal"},
    {.tool = "KoboToolbox",
     .signature = {"submission_time", "uuid"},
     .metadata = "start end today device_id id uuid submission_time validation_status notes status submitted_by "
                 "version tags index *_latitude *_longitude *_altitude *_precision"},
    {.tool = "Typeform",
     .signature = {"network_id", "submit_date_utc"},
     .metadata = "network_id start_date_utc stage_date_utc submit_date_utc response_type score tags"},
    // Sequencing
    {.tool = "featureCounts",
     .signature = {"geneid", "chr", "strand", "length"},
     .metadata = "chr start end strand length",
     .variables_in_rows = true,
     .holds_counts = true},
    {.tool = "HTSeq",
     .signature = {"no_feature x_no_feature"},
     .metadata = "*no_feature ambiguous x_ambiguous *too_low_aqual *not_aligned *alignment_not_unique",
     .holds_counts = true},
    {.tool = "STAR",
     .signature = {"n_unmapped n_multimapping n_no_feature"},
     .metadata = "n_unmapped n_multimapping n_no_feature n_ambiguous",
     .holds_counts = true},
    {.tool = "mothur", .signature = {"num_otus num_asvs"}, .metadata = "label num_otus num_asvs", .holds_counts = true},
    {.tool = "mothur",
     .signature = {"representative_sequence", "total"},
     .metadata = "total",
     .variables_in_rows = true,
     .holds_counts = true},
    {.tool = "QIIME",
     .signature = {"otu_id asv_id"},
     .metadata = "taxonomy consensus_lineage confidence",
     .variables_in_rows = true,
     .holds_counts = true},
    {.tool = "PLINK", .signature = {"iid", "pat", "mat"}, .metadata = "fid pat mat sex phenotype"},
    // Proteomics
    {.tool = "MaxQuant",
     .signature = {"protein_ids majority_protein_ids", "lfq_intensity_* intensity_* reporter_intensity_* ibaq_*"},
     .sample_columns = "lfq_intensity_* reporter_intensity_corrected_* intensity_* ibaq_*",
     .flags = "reverse potential_contaminant contaminant only_identified_by_site",
     .variables_in_rows = true,
     .holds_intensities = true},
    {.tool = "FragPipe",
     .signature = {"protein_probability", "*_intensity"},
     .sample_columns = "*_maxlfq_intensity *_intensity",
     .variables_in_rows = true,
     .holds_intensities = true},
    {.tool = "DIA-NN",
     .signature = {"protein_group", "first_protein_description"},
     .metadata = "n_sequences n_proteotypic_sequences proteotypic precursor_charge",
     .variables_in_rows = true,
     .holds_intensities = true},
    // Brain images
    {.tool = "FreeSurfer",
     .signature = {"etiv estimated_total_intra_cranial_vol brain_seg_vol_not_vent *_meanthickness_thickness "
                   "*_whitesurfarea_area"},
     .metadata = "etiv estimated_total_intra_cranial_vol brainsegvol* *_meanthickness_thickness "
                 "*_whitesurfarea_area *cortexvol *whitemattervol sub_cort_gray_vol total_gray_vol "
                 "supratentorialvol* maskvol* *surfaceholes"},
    // Economics
    {.tool = "FRED", .signature = {"sasdate"}, .code_rows = "transform factors"},
});

constexpr std::string_view annotation_names =
    "length gene_length transcript_length effective_length exon_length width start end stop start_position "
    "end_position gene_start gene_end gene_start_bp gene_end_bp tx_start tx_end position pos mapinfo chr chrom "
    "chromosome cytoband cytogenetic_loc chromosome_name seqnames strand gc gc_content percentage_gene_gc_content "
    "entrez entrez_id entrez_gene "
    "entrez_gene_id locus_link_id tax_id ncbi_tax_id taxonomy_id base_mean log2_fold_change log2fc logfc log_cpm "
    "lfc_se ave_expr stat p_value pval padj adj_p_val q_value fdr gweight gorder peptides unique_peptides "
    "number_of_proteins mol_weight_kda sequence_coverage m_z mz row_m_z retention_time row_retention_time";

constexpr std::string_view feature_headings =
    "gene genes gene_id gene_name gene_symbol symbol hugo_symbol hgnc_symbol ensembl ensembl_id ensembl_gene_id "
    "entrez entrez_id entrez_gene_id transcript transcript_id target_id tracking_id probe probe_id probeset "
    "probe_set_id id_ref protein protein_id protein_ids otu otu_id asv asv_id feature_id taxon taxa clade_name mirna "
    "locus_tag orf yorf metabolite";

/// Each is followed by a digit in the identifiers of some database or array.
constexpr auto feature_prefixes = std::to_array<std::string_view>(
    {"ensg",   "enst",  "ensmusg", "ensmust", "ensrnog", "ensdarg", "enssscg", "ensbtag", "ensgalg", "fbgn",
     "wbgene", "nm_",   "ilmn_",   "cg",      "otu",     "otu_",    "asv",     "asv_",    "zotu",    "denovo",
     "gene",   "gene_", "at1g",    "at2g",    "at3g",    "at4g",    "at5g",    "loc_os",  "a_23_p",  "mmt"});

/// Few lists of human or mouse genes lack all of these.
constexpr std::string_view common_genes =
    "actb gapdh tp53 trp53 b2m myc egfr cd4 il6 tnf a1bg a2m xist stat1 brca1 fos";

/// Large families of genes, whose symbols go on with a number. They make up a tenth or more of a mammal's genes.
constexpr std::string_view gene_families =
    "abca adam ankrd arhgap atp ccdc ccl cdc cdk cox cxcl cyp ddx dnajc eif fam fbxo gpr kif klf krt linc loc lrrc map "
    "mir mrpl mrps ndufa ndufb olfr ppp psma psmb psmd rab rbm rnf rpl rps slc snx stk tmem tnfrsf trim ttc ube usp "
    "vps wdr zbtb zfp znf";

bool is_ascii_digit(char letter) { return letter >= '0' && letter <= '9'; }

bool equal_but_for_breaks(std::string_view left, std::string_view right) {
    while (!left.empty() && !right.empty()) {
        if (left.front() == '_') left.remove_prefix(1);
        if (right.front() == '_') right.remove_prefix(1);
        if (left.empty() || right.empty() || left.front() != right.front()) return false;
        left.remove_prefix(1);
        right.remove_prefix(1);
    }
    return left.empty() && right.empty();
}

bool fits_pattern(std::string_view words, std::string_view pattern) {
    const bool any_start = pattern.starts_with('*');
    const bool any_end = pattern.ends_with('*');
    pattern.remove_prefix(any_start ? 1 : 0);
    pattern.remove_suffix(any_end ? 1 : 0);
    if (any_start && any_end) return words.find(pattern) != std::string_view::npos;
    if (any_start || any_end) return any_start ? words.ends_with(pattern) : words.starts_with(pattern);
    return equal_but_for_breaks(words, pattern);
}

bool is_feature_identifier(const std::string& name) {
    const PlainName plain(name);
    const std::string& words = plain.words();
    const auto precedes_digit = [&](std::string_view prefix) {
        return words.size() > prefix.size() && words.starts_with(prefix) && is_ascii_digit(words[prefix.size()]);
    };
    // Affymetrix probe sets, microRNAs, lineages, and the sequences by which DADA2 names its variants.
    return std::ranges::any_of(feature_prefixes, precedes_digit) ||
           plain.is_among("*_at hsa_mir_* mmu_mir_* k_bacteria* d_bacteria*") ||
           (name.size() > 50 && name.find_first_not_of("ACGT") == std::string::npos);
}

/// Samples too are named by letters and a number, but not by the letters of many families at once.
bool are_gene_symbols(const std::vector<std::string>& names) {
    constexpr std::size_t judged = 1000;
    constexpr std::size_t fewest_families = 4;
    constexpr double least_share = 0.04;
    const std::vector<std::string_view> families = each_pattern(gene_families);
    const std::size_t count = std::min(judged, names.size());
    std::set<std::string> seen;
    double members = 0;
    for (std::size_t place = 0; place < count; ++place) {
        // Evenly spread, since the names may be sorted.
        const std::string& name = names[place * names.size() / count];
        const std::size_t digit = name.find_first_of("0123456789");
        const std::string stem = lower_case(name.substr(0, digit));
        if (digit == std::string::npos || std::ranges::count(families, stem) == 0) continue;
        seen.insert(stem);
        ++members;
    }
    return seen.size() >= fewest_families && members >= least_share * static_cast<double>(count);
}

}  // namespace

const std::string_view long_sample_names =
    "id *_id sample subject participant respondent person patient user userid cell barcode date datetime timestamp "
    "time year month period";
const std::string_view long_variable_names =
    "item item_id question question_id variable var name key measure feature gene gene_id gene_name symbol ticker "
    "permno tic stock asset series series_id indicator otu otu_id asv taxon protein metabolite analyte roi region "
    "channel sensor movie_id";
const std::string_view long_value_names =
    "value resp response answer rating score count counts reads abundance expression expr tpm intensity ret return "
    "returns adjusted adj_close close prc price obs_value";
const std::string_view header_fillers = "unnamed_* response open_ended_response";

PlainName::PlainName(std::string_view name) : words_(lower_case(name)) {
    std::size_t length = 0;
    for (const char letter : words_) {
        if (is_ascii_digit(letter) || (letter >= 'a' && letter <= 'z') || static_cast<unsigned char>(letter) > 127) {
            words_[length++] = letter;
        } else if (length > 0 && words_[length - 1] != '_') {
            words_[length++] = '_';
        }
    }
    words_.resize(length > 0 && words_[length - 1] == '_' ? length - 1 : length);
}

bool PlainName::is_among(std::string_view patterns) const {
    while (!patterns.empty()) {
        const std::size_t end = std::min(patterns.find(' '), patterns.size());
        if (fits_pattern(words_, patterns.substr(0, end))) return true;
        patterns.remove_prefix(std::min(end + 1, patterns.size()));
    }
    return false;
}

std::vector<std::string_view> each_pattern(std::string_view patterns) {
    std::vector<std::string_view> each;
    while (!patterns.empty()) {
        each.push_back(patterns.substr(0, patterns.find(' ')));
        patterns.remove_prefix(std::min(each.back().size() + 1, patterns.size()));
    }
    return each;
}

const KnownExport* recognise_export(std::initializer_list<const std::vector<std::string>*> name_lists) {
    // Tools put their own names first or last. Sorting may move those of counters, which all hold "feature".
    constexpr std::size_t edge = 200;
    std::vector<PlainName> names;
    for (const std::vector<std::string>* list : name_lists) {
        for (std::size_t place = 0; place < list->size(); ++place) {
            const std::string& name = (*list)[place];
            if (place < edge || place + edge >= list->size() || name.ends_with("eature")) names.emplace_back(name);
        }
    }
    const auto is_present = [&](std::string_view patterns) {
        return patterns.empty() ||
               std::ranges::any_of(names, [&](const PlainName& name) { return name.is_among(patterns); });
    };
    for (const KnownExport& known : known_exports) {
        if (std::ranges::all_of(known.signature, is_present)) return &known;
    }
    return nullptr;
}

bool is_annotation_name(const PlainName& name) { return name.is_among(annotation_names); }

bool are_feature_names(const std::vector<std::string>& names, std::string_view heading) {
    if (names.empty()) return false;
    if (PlainName(heading).is_among(feature_headings)) return true;
    constexpr std::size_t judged = 100;
    const std::size_t count = std::min(judged, names.size());
    const std::size_t identifiers =
        std::count_if(names.begin(), names.begin() + static_cast<std::ptrdiff_t>(count), is_feature_identifier);
    if (2 * identifiers > count || are_gene_symbols(names)) return true;
    constexpr std::size_t most_genes = 100'000;
    if (names.size() > most_genes) return false;
    const std::vector<std::string_view> symbols = each_pattern(common_genes);
    std::set<std::string> seen;
    for (const std::string& name : names) {
        if (name.size() <= 5 && std::ranges::count(symbols, lower_case(name)) > 0) seen.insert(name);
    }
    return seen.size() >= 3;
}

std::optional<std::string> closing_price_pattern(const std::vector<std::string>& names) {
    constexpr std::size_t most_columns = 100'000;
    if (names.size() > most_columns) return std::nullopt;
    const std::vector<PlainName> plain(names.begin(), names.end());
    const auto with_field = [&](std::string_view field) {
        const std::string patterns = std::string(field).append("_* *_").append(field);
        std::vector<std::size_t> places;
        for (std::size_t place = 0; place < plain.size(); ++place) {
            if (plain[place].is_among(patterns)) places.push_back(place);
        }
        return places;
    };
    if (with_field("high").size() < 2 || with_field("low").size() < 2) return std::nullopt;
    for (const std::string_view field : {"adj_close", "adjusted", "close"}) {
        const std::vector<std::size_t> places = with_field(field);
        if (places.size() < 2) continue;
        const std::string& name = names[places.front()];
        return plain[places.front()].words().starts_with(field) ? name.substr(0, field.size()) + "*"
                                                                : "*" + name.substr(name.size() - field.size());
    }
    return std::nullopt;
}

}  // namespace covey
