# Reads one test file's TAP output and prints its numbers of passed, failed and skipped tests.
# A wrong or missing plan counts as a failure.
use strict;
use warnings;
use TAP::Parser;

my $parser = TAP::Parser->new({ source => \*STDIN });
$parser->run;

my $skipped = $parser->skip_all ? 1 : scalar $parser->skipped;
my $passed = $parser->passed - $parser->skipped;
my $failed = $parser->failed || ($parser->has_problems ? 1 : 0);
print "$passed $failed $skipped\n";
