<tool id="bubblecall" name="Bubblecall" version="@TOOL_VERSION@+galaxy0" profile="23.0">
    <description>finds SNPs and small indels in reads, with no reference genome</description>
    <macros>
        <token name="@TOOL_VERSION@">0.1.0</token>
        <token name="@READ_FORMATS@">fastqsanger,fastqsanger.gz,fastqsanger.bz2,fasta,fasta.gz,unsorted.bam</token>
        <!-- Sets samples to a list of (name, [(link, dataset)]). A link is safe in a shell, and tells whose file it is. -->
        <token name="@SAMPLES@"><![CDATA[
#import re
#set samples = []
#set names = []
#for number, item in enumerate($reads.samples, 1)
    #set name = str($item.element_identifier)
    #silent $names.append(name if name not in $names else '%s_%d' % (name, number))
    #set link = '%d_%s' % (number, re.sub(r'[^A-Za-z0-9.-]', '_', name)[:100])
    #if $reads.layout == 'paired'
        #silent $samples.append(($names[-1], [(link + '_R1', $item.forward), (link + '_R2', $item.reverse)]))
    #else
        #silent $samples.append(($names[-1], [(link, $item)]))
    #end if
#end for
]]></token>
    </macros>
    <requirements>
        <requirement type="package" version="@TOOL_VERSION@">bubblecall</requirement>
    </requirements>
    <version_command>bubblecall --version</version_command>
    <command detect_errors="exit_code"><![CDATA[
@SAMPLES@
#for _, files in $samples
    #for link, dataset in $files
        ln -s '$dataset' './$link' &&
    #end for
#end for
cp '$sheet' samples.csv &&
#if $genome.reference
    ln -s '$genome.reference' reference &&
#end if
bubblecall call --samples samples.csv --out results
    --threads "\${GALAXY_SLOTS:-1}"
    \${GALAXY_MEMORY_MB:+--max-memory "\${GALAXY_MEMORY_MB}M"}
    --method $calling.method
    --ploidy $ploidy
    --kmer-size $kmer_size
    #if $min_count
        --min-count '$min_count'
    #end if
    #if $calling.method == 'haplotypes'
        --library $calling.library
    #end if
    #if $calling.method == 'bubbles'
        --branching $calling.branching
        --max-snps $calling.max_snps
        --max-ambiguity $calling.max_ambiguity
        --max-mismatches $calling.max_mismatches
        #if str($calling.max_symmetrical)
            --max-symmetrical $calling.max_symmetrical
        #end if
        $calling.contigs
    #end if
    #if $genome.reference
        --reference reference $genome.call_with_reference $genome.map_flanks
    #end if
    #if str($advanced.max_count)
        --max-count $advanced.max_count
    #end if
    --max-indel $advanced.max_indel
    $advanced.drop_low_complexity
    $advanced.no_genotypes
    ]]></command>
    <configfiles>
        <configfile name="sheet"><![CDATA[@SAMPLES@sample,files
#for name, files in $samples
#set quoted = name.replace('"', '""')
"$quoted",${' '.join([link for link, _ in files])}
#end for
]]></configfile>
    </configfiles>
    <inputs>
        <conditional name="reads">
            <param name="layout" type="select" label="Reads">
                <option value="single" selected="true">One dataset per sample</option>
                <option value="paired">A list of pairs, one pair per sample</option>
            </param>
            <when value="single">
                <param name="samples" type="data" multiple="true" format="@READ_FORMATS@" label="Samples"/>
            </when>
            <when value="paired">
                <param name="samples" type="data_collection" collection_type="list:paired" format="@READ_FORMATS@" label="Samples"/>
            </when>
        </conditional>
        <conditional name="calling">
            <param argument="--method" type="select" label="Method">
                <option value="haplotypes" selected="true">Haplotypes: finds the most, and needs no tuning</option>
                <option value="bubbles">Bubbles: the calls of DiscoSnp++</option>
                <option value="ebwt">eBWT: a second opinion that uses no fixed k</option>
            </param>
            <when value="haplotypes">
                <param argument="--library" type="select" label="Library" help="How the reads were made. RAD reads are sorted into loci; the others are assembled.">
                    <option value="auto" selected="true">Tell it from the reads</option>
                    <option value="shotgun">Shotgun</option>
                    <option value="rad">RAD, ddRAD, GBS or another restriction digest</option>
                    <option value="amplicon">Amplicons</option>
                </param>
            </when>
            <when value="bubbles">
                <param argument="--branching" type="select" label="Branching" help="How tangled a variant's surroundings may be.">
                    <option value="0" selected="true">Only clean bubbles (fewest false calls)</option>
                    <option value="1">Branches, unless both alleles branch alike</option>
                    <option value="2">All bubbles (most calls, and most false ones)</option>
                </param>
                <param argument="--max-symmetrical" type="integer" optional="true" min="0" max="1000" label="Symmetrical crossroads" help="With all bubbles, how many times both alleles may branch alike. Left empty, there is no limit."/>
                <param argument="--max-snps" type="integer" value="3" min="0" max="20" label="Close SNPs" help="The most SNPs in one bubble. 1 gives only isolated SNPs."/>
                <param argument="--max-ambiguity" type="integer" value="20" min="0" max="1000" label="Indel ambiguity" help="Drop an indel that can slide by more than this many bases."/>
                <param argument="--max-mismatches" type="integer" value="1" min="0" max="10" label="Mismatches per read"/>
                <param argument="--contigs" type="boolean" truevalue="--contigs" falsevalue="" label="Long flanks" help="Extend each variant's flanks through neighbouring variants."/>
            </when>
            <when value="ebwt"/>
        </conditional>
        <param argument="--ploidy" type="select" label="Ploidy">
            <option value="1">Haploid</option>
            <option value="2" selected="true">Diploid</option>
            <option value="3">Triploid</option>
            <option value="4">Tetraploid</option>
            <option value="5">Pentaploid</option>
            <option value="6">Hexaploid</option>
            <option value="7">Heptaploid</option>
            <option value="8">Octoploid</option>
            <option value="pool">Pools: allele frequencies instead of genotypes</option>
        </param>
        <param argument="--kmer-size" type="integer" value="31" min="11" max="63" label="k-mer size" help="An odd number. Longer words tell repeats apart, but need longer reads and more depth."/>
        <param argument="--min-count" type="text" optional="true" label="Minimum coverage" help="A number or auto, or one per sample separated by commas. Left empty, the method chooses.">
            <validator type="regex" message="Give numbers or auto, separated by commas">^((\d+|auto)(,(\d+|auto))*)?$</validator>
        </param>
        <section name="genome" title="Reference genome">
            <param argument="--reference" type="data" format="fasta,fasta.gz" optional="true" label="Place the variants on this genome" help="It may be a draft, or a related species."/>
            <param argument="--call-with-reference" type="boolean" truevalue="--call-with-reference" falsevalue="" label="Compare with the reference" help="Also report where the samples differ from it."/>
            <param argument="--map-flanks" type="boolean" truevalue="--map-flanks" falsevalue="" label="Place with flanks" help="Slower, but it tells more copies of a repeat apart."/>
        </section>
        <section name="advanced" title="Advanced">
            <param argument="--max-count" type="integer" optional="true" min="1" max="2147483647" label="Maximum coverage" help="Leaves out high-copy repeats and organelles."/>
            <param argument="--max-indel" type="integer" value="100" min="0" max="1000" label="Longest indel" help="0 gives only SNPs."/>
            <param argument="--drop-low-complexity" type="boolean" truevalue="--drop-low-complexity" falsevalue="" label="Drop low-complexity variants"/>
            <param argument="--no-genotypes" type="boolean" truevalue="--no-genotypes" falsevalue="" label="Skip genotypes"/>
        </section>
    </inputs>
    <outputs>
        <data name="vcf" format="vcf" from_work_dir="results/variants.vcf" label="${tool.name} on ${on_string}: VCF"/>
        <data name="table" format="tabular" from_work_dir="results/variants.tsv" label="${tool.name} on ${on_string}: table"/>
        <data name="pairs" format="fasta" from_work_dir="results/variants.fa" label="${tool.name} on ${on_string}: alleles with flanks"/>
        <data name="sequences" format="fasta" from_work_dir="results/contigs.fa" label="${tool.name} on ${on_string}: contigs"/>
        <data name="report" format="json" from_work_dir="results/report.json" label="${tool.name} on ${on_string}: report"/>
        <collection name="loci" type="list" label="${tool.name} on ${on_string}: RAD loci and haplotypes">
            <filter>calling['method'] == 'haplotypes' and calling['library'] in ('auto', 'rad')</filter>
            <discover_datasets pattern="(?P&lt;designation&gt;loci)\.fa$" directory="results" format="fasta"/>
            <discover_datasets pattern="(?P&lt;designation&gt;haplotypes)\.tsv$" directory="results" format="tabular"/>
        </collection>
    </outputs>
    <tests>
        <test expect_num_outputs="5">
            <conditional name="reads">
                <param name="layout" value="single"/>
                <param name="samples" value="wild_1.fasta.gz,mutant_1.fasta.gz" ftype="fasta.gz"/>
            </conditional>
            <conditional name="calling">
                <param name="method" value="bubbles"/>
            </conditional>
            <output name="pairs">
                <assert_contents>
                    <has_text text="SNP_higher_path" n="2"/>
                    <has_text text="INDEL_higher_path" n="1"/>
                </assert_contents>
            </output>
            <output name="vcf">
                <assert_contents>
                    <has_text_matching expression="FORMAT\twild_1.fasta.gz\tmutant_1.fasta.gz"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="6">
            <conditional name="reads">
                <param name="layout" value="paired"/>
                <param name="samples">
                    <collection type="list:paired">
                        <element name="wild type">
                            <collection type="paired">
                                <element name="forward" value="wild_1.fasta.gz" ftype="fasta.gz"/>
                                <element name="reverse" value="wild_2.fasta.gz" ftype="fasta.gz"/>
                            </collection>
                        </element>
                        <element name="mutant">
                            <collection type="paired">
                                <element name="forward" value="mutant_1.fasta.gz" ftype="fasta.gz"/>
                                <element name="reverse" value="mutant_2.fasta.gz" ftype="fasta.gz"/>
                            </collection>
                        </element>
                    </collection>
                </param>
            </conditional>
            <param name="ploidy" value="1"/>
            <section name="genome">
                <param name="reference" value="genome.fasta" ftype="fasta"/>
            </section>
            <output name="vcf">
                <assert_contents>
                    <has_text_matching expression="FORMAT\twild type\tmutant"/>
                    <has_text_matching expression="chr1\t301\t.*PASS.*\t0:.*\t1:"/>
                    <has_text_matching expression="chr1\t601\t.*Ty=INS"/>
                    <has_text_matching expression="chr1\t901\t.*Ty=SNP"/>
                </assert_contents>
            </output>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

Bubblecall finds SNPs and small indels directly in raw short reads, and genotypes them in every sample.
It needs no reference genome. Given one, it also reports each variant's position there.

**Input**

One or more samples, as FASTQ, FASTA or BAM. A sample is named after its dataset, or its element in the collection.

**Output**

- **VCF**: every call. Without a reference, CHROM names a sequence of the **contigs** dataset.
- **table**: the same calls, with genotypes and read counts, for filtering and spreadsheets.
- **alleles with flanks**: two sequences for each call that passes the filters, best first, in DiscoSnp++'s format.
- **report**: what was read, the thresholds that were used, and any warnings.
- **RAD loci and haplotypes**: each locus' consensus, and each sample's phased alleles. It is empty for other libraries.

Phi (``Rk``) is near 1 for a variant that tells the samples apart. QUAL says how sure it is that a site varies at all.
    ]]></help>
    <citations>
        <citation type="doi">10.1093/nar/gku1187</citation>
        <citation type="doi">10.1101/209965</citation>
    </citations>
</tool>
